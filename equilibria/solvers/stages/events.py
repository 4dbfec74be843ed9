"""What a walk through the stages yields: outcomes, and diagnostics that say how far to trust them.

Each diagnostic names the `histories` that it is about, so a batch of parameter sets can tell whose it is.
"""

from collections.abc import Generator, Hashable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from equilibria.solvers.continuous.listing import Miss
from equilibria.solvers.continuous.runaway import Way
from equilibria.solvers.findings import Mixture

Mixtures = dict[int, tuple[np.ndarray, Mixture]]  # For each mixing player, its decisions and their mixture.


class Outcomes(NamedTuple):
    """One row for each way in which play goes on from one of a batch of histories.

    Attributes:
        subgame: The place of its history in the batch.
        points: NaN where a decision is drawn, or depends on a draw.
        status: What was met in valuing the deviations from it.
        components: Outcomes that share one mark out a continuum. These and the `mixtures` may be None.
    """

    subgame: np.ndarray
    points: np.ndarray
    utilities: np.ndarray
    regret: np.ndarray
    status: np.ndarray
    components: np.ndarray
    mixtures: np.ndarray

    @classmethod
    def of(
        cls,
        subgame: np.ndarray | int,
        points: np.ndarray,
        utilities: np.ndarray,
        regret: np.ndarray | float = 0.0,
        status: np.ndarray | int = 0,
        components: Sequence[Hashable] = (),
        mixtures: Mixtures | None = None,
    ) -> "Outcomes":
        zeros = np.zeros(len(points), dtype=np.int64)
        labels, draws = np.empty((2, len(points)), dtype=object)
        draws.fill(mixtures)
        for row, component in enumerate(components):
            labels[row] = component
        return cls(subgame + zeros, points, utilities, regret + 1.0 * zeros, status + zeros, labels, draws)

    @property
    def size(self) -> int:
        return len(self.subgame)

    def only(self, index: np.ndarray | list[int] | slice) -> "Outcomes":
        return Outcomes(*(field[index] for field in self))


def gathered(parts: Sequence[Outcomes]) -> Outcomes:
    """All of them, subgame by subgame."""
    if len(parts) == 1:
        return parts[0]
    whole = Outcomes(*map(np.concatenate, zip(*parts, strict=True)))
    return whole.only(np.argsort(whole.subgame, kind="stable"))


class Met(NamedTuple):
    """The status of all that was played in solving these subgames, on the path or off it."""

    histories: np.ndarray
    status: np.ndarray


class TooCoarse(NamedTuple):
    """A finer search of these subgames, which start at this `stage`, has another answer than its `play`."""

    histories: np.ndarray
    stage: int
    is_on_path: bool  # Otherwise it was only a spot check.


class RanAway(NamedTuple):
    histories: np.ndarray
    ways: frozenset[Way]


class NoneFound(NamedTuple):
    histories: np.ndarray
    miss: Miss | None


class CutShort(NamedTuple):
    """The search among subgames without an equilibrium was given up."""

    histories: np.ndarray


class LeftAlone(NamedTuple):
    """These subgames need a search that is only made for one parameter set at a time."""

    histories: np.ndarray


Diagnostic = Met | TooCoarse | RanAway | NoneFound | CutShort | LeftAlone
Events = Iterator[Outcomes | Diagnostic]


def collected(events: Iterable[Outcomes | Diagnostic]) -> Generator[Diagnostic, None, list[Outcomes]]:
    """Passes the diagnostics on, and gives the outcomes."""
    parts = []
    for event in events:
        if isinstance(event, Outcomes):
            parts.append(event)
        else:
            yield event
    return parts
