"""Answers in which a bargain leaves a party below its fallback. A search may end on one, but none is listed."""

from collections.abc import Collection
from typing import Any

from equilibria.errors import listing, plural
from equilibria.game.definition import Game
from equilibria.solvers.findings import Findings
from equilibria.solvers.notes import Note, NoteKind, without


def without_deal(game: Game, utilities: Any) -> list[str]:
    return [name for name, worth in zip(game.bargains, utilities[len(game.players) :], strict=True) if worth < 0]


def rule_out(findings: Findings) -> None:
    failed = [without_deal(findings.game, found.utilities) for found in findings.found]
    findings.found = [found for found, names in zip(findings.found, failed, strict=True) if not names]
    if failed and not findings.found:
        findings.notes = [*without(findings.notes, NoteKind.LISTING), no_room(findings.game, set().union(*failed))]


def no_room(game: Game, names: Collection[str]) -> Note:
    advice = " A fallback is a cost here, and 0 unless it is given." if game.objective == "cost" else ""
    return Note(
        f"There is no room for a deal in the {plural('bargain', len(names))} {listing(sorted(names))}: no terms were "
        f"found that leave every party as well off as its fallback.{advice}",
        NoteKind.EMPTY,
    )
