"""Sweeps as whole processes, stopped in every way, and on a real cluster."""

import contextlib
import json
import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")

GAME = """
import os, time
import equilibria as eq
from equilibria.newsvendor import Demand, history
from margins import MARGIN

def shop(cost: float = 1, demand: Demand = None):
    time.sleep(0.02)
    with open(os.environ["CALLS"], "a") as calls:
        print(os.getpid(), file=calls)
    import rents
    demand += history("online.csv").mean + rents.EXTRA
    players = {"shop": {"order": eq.Grid(0, 20)}}
    return eq.Game(lambda order: (cost + MARGIN) * demand.sales(order) - cost * order, players)
"""
RECHECKED = 3
SWEEP = ["sweep", "shop.py:shop", "cost=1:60:1", "demand=history(sales.csv)"]


@pytest.fixture
def unbroken(cli, tmp_path, monkeypatch):
    """The game's files in the working folder, and the table of a run that nothing stopped."""
    monkeypatch.setenv("CALLS", str(tmp_path / "calls"))
    monkeypatch.setattr(sys, "path", list(sys.path))
    for helper in ("margins", "rents"):
        monkeypatch.delitem(sys.modules, helper, raising=False)
    Path("shop.py").write_text(GAME)
    Path("margins.py").write_text("MARGIN = 10.1\n")
    Path("rents.py").write_text("EXTRA = 10.1 // 10\n")
    Path("online.csv").write_text("0\n14\n")
    Path("sales.csv").write_text("5\n9\n2\n14\n7\n")
    assert cli(*SWEEP, "--workers", "1", "--out", "whole.csv").code == 0
    Path("calls").write_text("")
    return Path("whole.csv").read_bytes()


def calls():
    return Path("calls").read_text().split()


@contextlib.contextmanager
def started(*arguments, **options):
    with subprocess.Popen([sys.executable, "-m", *arguments], stderr=subprocess.PIPE, text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_until(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.parametrize(("stop", "workers"), [(signal.SIGINT, "1"), (signal.SIGINT, "2"), (signal.SIGKILL, "2")])
def test_a_stopped_sweep_resumes(cli, unbroken, stop, workers):
    record = Path("t.csv.resume")
    restore = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    with started("equilibria", *SWEEP, "--workers", workers, "--out", "t.csv", **restore) as process:
        wait_until(lambda: record.exists() and record.read_bytes().count(b"\n") > 5)
        process.send_signal(stop)
        assert "Traceback" not in process.communicate(timeout=60)[1]
    assert not Path("t.csv").exists()
    assert "unfinished sweep" in cli(*SWEEP, "--out", "t.csv").err
    done, before = record.read_bytes().count(b"\n") - 1, len(calls())
    assert cli(*SWEEP, "--workers", "1", "--out", "t.csv", "--resume").code == 0
    assert (Path("t.csv").read_bytes(), len(calls()) - before) == (unbroken, 60 - done + RECHECKED)


def test_a_full_disk_loses_nothing(cli, unbroken):
    import resource

    full = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))}
    with started("equilibria", *SWEEP, "--workers", "1", "--out", "t.csv", **full) as process:
        assert "--resume" in process.communicate(timeout=60)[1]
    assert cli(*SWEEP, "--out", "t.csv", "--resume").code == 0
    assert (Path("t.csv").read_bytes(), len(calls())) == (unbroken, 61 + RECHECKED)


@pytest.mark.parametrize(
    ("file", "extra"),
    [
        ("shop.py", []),
        ("margins.py", []),
        ("sales.csv", []),
        ("online.csv", []),
        ("rents.py", []),
        ("calls", ["--compare"]),
        ("calls", ["--find", "pure"]),
    ],
)
def test_a_different_sweep_is_refused(cli, unbroken, file, extra):
    Path(file).write_text(Path(file).read_text().replace("10.1", "11").replace("14", "15").replace("20)", "21)"))
    del sys.modules["margins"]
    run = cli(*SWEEP, *extra, "--out", "whole.csv", "--resume")
    assert (run.code, "different sweep" in run.err, Path("whole.csv").read_bytes()) == (2, True, unbroken)


def test_nothing_is_overwritten_unasked(cli, unbroken):
    assert "exists already" in cli(*SWEEP, "--out", "whole.csv").err
    assert (cli(*SWEEP, "--out", "whole.csv", "--resume").code, len(calls())) == (0, RECHECKED)
    Path("whole.csv").write_text("my own notes")
    assert "has been changed" in cli(*SWEEP, "--out", "whole.csv", "--resume").err
    assert cli(*SWEEP, "--out", "whole.csv", "--force").code == 0
    assert Path("whole.csv").read_bytes() == unbroken


def test_a_cluster_without_the_files_and_with_a_worker_killed(unbroken, tmp_path_factory):
    elsewhere = {"cwd": tmp_path_factory.mktemp("cluster")}
    contact, local = (
        elsewhere["cwd"] / "scheduler.json",
        ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
    )
    with contextlib.ExitStack() as stack:
        stack.enter_context(
            started("dask", "scheduler", *local, "--port", "0", "--scheduler-file", contact, **elsewhere)
        )
        wait_until(lambda: contact.exists() and contact.read_text().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        for _ in range(2):
            stack.enter_context(
                started("dask", "worker", address, *local, "--nthreads", "1", "--no-nanny", **elsewhere)
            )
        sweep = stack.enter_context(started("equilibria", *SWEEP, "--scheduler", address, "--out", "t.csv"))
        wait_until(lambda: len(calls()) > 10 or sweep.poll() is not None)
        os.kill(int(calls()[5]), signal.SIGKILL)
        assert (sweep.communicate(timeout=90)[1], sweep.returncode) == ("", 0)
    assert Path("t.csv").read_bytes() == unbroken


def test_an_unreachable_scheduler(cli):
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        run = cli("sweep", "echelon", "backorder_cost=1,2", "--scheduler", f"127.0.0.1:{unheard.getsockname()[1]}")
    assert (run.code, "No Dask scheduler answers" in run.err) == (2, True)
