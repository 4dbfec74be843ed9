import json
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings
from typer.testing import CliRunner

from equilibria.cli.commands import app

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


class Run(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def clock(monkeypatch):
    """Sets what time limits go by: a function that gives the seconds so far."""
    return lambda seconds: monkeypatch.setattr("equilibria.game.deadline.Deadline.elapsed", lambda _: seconds())


@pytest.fixture
def few_far_sets(monkeypatch):
    """Most of the time of a local derivation goes on solving them."""
    monkeypatch.setattr("equilibria.formulas.local_derivation._MOST", 2)


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Run the command line in an empty folder. A traceback fails the test."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "88")

    def run(*arguments):
        result = CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)
        return Run(result.exit_code, result.stdout, result.stderr)

    return run
