"""A paper's figure or claim beside ours. Every verdict is computed; only the reasons are written down."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

import equilibria as eq


class Finding(NamedTuple):
    claim: str
    paper: str
    ours: str
    verdict: str
    reason: str = ""


def figure(
    claim: str, printed: str, ours: float | Sequence[float], reason: str, within: float | None = None
) -> Finding:
    """Printed numbers agree if ours round to them, or else lie `within` of them."""
    texts, values = printed.split(", "), np.atleast_1d(ours)
    digits = [len(text.partition(".")[2]) for text in texts]
    agrees = all(
        abs(float(text) - value) <= (within or 0.5 * 10.0**-places) + 1e-12
        for text, value, places in zip(texts, values, digits, strict=True)
    )
    shown = ", ".join(f"{value:.{0 if isinstance(ours, int) else max(digits) + 1}f}" for value in values)
    return Finding(claim, printed, shown, "agrees" if agrees else "differs", "" if agrees else reason)


def observation(subject: str, ours: str, reason: str = "") -> Finding:
    """Something on which the paper is silent, and so gets no verdict."""
    return Finding(subject, "not given", ours, "ours only", reason)


def always(claim: str, cases: Iterable[tuple[Mapping[str, Any], bool]], reason: str = "") -> Finding:
    """A claim tried on cases, each a description and whether it held. The first failure is the counterexample."""
    tried = list(cases)
    if not (failures := [case for case, held in tried if not held]):
        return Finding(claim, "holds", f"in all {len(tried)} cases", "holds")
    example = ", ".join(f"{k}={v:.4g}" if isinstance(v, float) else f"{k}={v}" for k, v in failures[0].items())
    ours = f"in {len(tried) - len(failures)} of {len(tried)} cases"
    return Finding(claim, "holds", ours, "fails", f"Counterexample: {example}. {reason}".strip())


def moves(
    game: Callable[..., eq.Game], column: str, sign: int, parameter: str, values: list[float], **others: list[Any]
) -> Iterable[tuple[Mapping[str, Any], bool]]:
    """For each combination of the others, whether a sweep's column moves one way as the parameter rises."""
    table = eq.sweep(game, others | {parameter: values})
    for key, rows in table.groupby(list(others), sort=False):
        steps = sign * np.diff(rows[column])
        path = {parameter: " -> ".join(map(str, values)), column: " -> ".join(f"{value:.2f}" for value in rows[column])}
        yield dict(zip(others, key, strict=True)) | path, len(rows) == len(values) and bool((steps > 0).all())
