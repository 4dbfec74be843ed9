"""The `reproduce` command."""

import contextlib
import signal
import sys
from collections.abc import Iterator
from typing import Annotated, Any

import typer

from equilibria.cli.arguments import Json
from equilibria.cli.output import emit, printing, working
from equilibria.game.registry import installed_study, study_names
from equilibria.results.layout import Printout, Table


def reproduce(
    study: Annotated[
        str | None,
        typer.Argument(metavar="[STUDY]", help="One study; by default, all of them.", autocompletion=study_names),
    ] = None,
    as_json: Json = False,
) -> None:
    """Compute the source papers' results afresh, beside what they print."""
    studies: list[dict[str, Any]] = []
    for name in [study] if study else study_names():
        with working(), _ended_by_ctrl_c():
            function = installed_study(name)
            findings = [finding._asdict() for finding in function()]
        studies.append({"study": name, "source": " ".join((function.__doc__ or "").split()), "findings": findings})
        if not as_json:
            if len(studies) > 1:
                with printing():
                    print()
            emit(None, _report(studies[-1]), as_json)
    if as_json:
        emit({"studies": studies}, Printout("", []), as_json)


@contextlib.contextmanager
def _ended_by_ctrl_c() -> Iterator[None]:
    """An interrupted search returns what it has so far, which a study would print as our result."""
    usual = signal.signal(signal.SIGINT, lambda *_: sys.exit(130))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)


def _report(study: dict[str, Any]) -> Printout:
    reasons = list(dict.fromkeys(finding["reason"] for finding in study["findings"] if finding["reason"]))
    rows = [
        [
            f["claim"],
            f["paper"],
            f["ours"],
            f["verdict"] + (f" [{reasons.index(f['reason']) + 1}]" if f["reason"] else ""),
        ]
        for f in study["findings"]
    ]
    table = Table(["figure or claim", "paper", "ours", "verdict"], rows, labels=4)
    return Printout(study["study"], [study["source"], table, *(f"[{k}] {text}" for k, text in enumerate(reasons, 1))])
