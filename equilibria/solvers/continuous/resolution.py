"""How finely a search for best replies looks, in a few named levels."""

from typing import NamedTuple

from equilibria.solvers.continuous.problem import Problem

QUICK_PEAKS = 2  # A search that climbs more peaks than this is a thorough one.
WORK_IN_STAGES = 400_000  # Evaluations behind one thorough scan, where each sample is a subgame.
PATTERN_SEARCH_SAMPLES = 4000  # That a climb by values alone takes, roughly.
_TICKS_ON_ALL_LINES = 60_000  # Of a game, beyond which each line gets fewer.
_COORDINATES_ON_ALL_LINES = 20_000_000  # The same for those ticks' coordinates, in a very large game.
_COST_OF_LAST_STAGE = 400  # Evaluations that a subgame takes, at most, if no further stage answers in it.
_LARGEST_LATTICE = 20_000
_MOST_PATTERN_SEARCHES = 16  # For one mover in stages.


class Resolution(NamedTuple):
    """
    Attributes:
        line: Ticks scanned on one interval.
        box: Points scanned on several together.
        peaks: How many of the highest peaks are climbed.
        places_top: Whether a present choice that is as good as its peak is still moved onto the very top.
        edge_rounds: In which the edge of a plateau is narrowed.
        closes_in: Whether the scan also closes in on the present choice and the rivals'.
        is_sparse: Whether to leave out all that seldom matters, as in each of many subgames.
    """

    line: int
    box: int
    peaks: int
    places_top: bool = True
    edge_rounds: int = 3
    closes_in: bool = True
    is_sparse: bool = False

    @property
    def rungs(self) -> int:
        """Of the ladders that close in on the ends of a range."""
        return 3 if self.is_sparse else 12 + self.line // 32

    @property
    def is_thorough(self) -> bool:
        return self.peaks > QUICK_PEAKS


ROUGH = Resolution(17, 0, 0, closes_in=False)  # Enough to take a start off a tail, where slopes mislead.
GLANCE = Resolution(33, 100, 0)  # Enough to refute most points.
REPLY = Resolution(33, 300, QUICK_PEAKS)
QUICK_CHECK = REPLY._replace(places_top=False)
SINGLE_PEAK_CHECK = Resolution(513, 4000, 4, places_top=False)  # Enough where it shows a single peak.
SUBGAME = Resolution(17, 81, QUICK_PEAKS, closes_in=False, is_sparse=True)


def affordable(problem: Problem, resolution: Resolution) -> Resolution:
    """A quick resolution, thinned where each sample is a subgame."""
    if problem.later and resolution in (GLANCE, REPLY, QUICK_CHECK):
        return resolution._replace(line=resolution.line // 2 | 1, is_sparse=True)
    return resolution


def thorough(problem: Problem) -> Resolution:
    """That of the check which every listed equilibrium has passed."""
    if problem.later:
        return _thorough_in_stages(problem)
    size = max(len(problem.variables), 1)
    line, box = (4097, _LARGEST_LATTICE) if problem.is_cheap else (1025, SINGLE_PEAK_CHECK.box)
    by_ticks = max(_TICKS_ON_ALL_LINES // size, SINGLE_PEAK_CHECK.line)
    by_coordinates = max(_COORDINATES_ON_ALL_LINES // size**2, 65)
    return Resolution(min(line, by_ticks, by_coordinates) | 1, box, 8, places_top=False)


def first_check(problem: Problem) -> Resolution:
    """That of the first pass. A lone interval has no fine lattice behind it, so its scan is longer."""
    if problem.later:
        return thorough(problem)
    return SINGLE_PEAK_CHECK._replace(line=1025) if len(problem.owned) == 1 else SINGLE_PEAK_CHECK


def _thorough_in_stages(problem: Problem) -> Resolution:
    subgames = WORK_IN_STAGES / problem.cost
    # Each further interval takes far more subgames to climb, which leaves fewer for the scan.
    doublings = int(subgames / max(len(problem.variables), 1) ** 5).bit_length() - 1
    line = 2 ** min(max(doublings, 5), 10) + 1
    is_sparse = line < SINGLE_PEAK_CHECK.line // 4
    box = max(8 * line, min(int(subgames / 4), _LARGEST_LATTICE))
    peaks = max(4 if is_sparse else line // 16, pattern_searches(problem))
    return Resolution(line, box, peaks, places_top=False, edge_rounds=6, closes_in=not is_sparse, is_sparse=is_sparse)


def exacting(problem: Problem) -> Resolution:
    """Thorough, and placing each reply exactly, for where the reply is itself an answer."""
    return thorough(problem)._replace(places_top=True, edge_rounds=16)


def finer(resolution: Resolution) -> Resolution:
    return resolution._replace(line=3 * resolution.line, box=4 * resolution.box, edge_rounds=resolution.edge_rounds + 1)


def sharpened(resolution: Resolution, times: int) -> Resolution:
    """For subgames in which it has proved too coarse so many times."""
    for _ in range(times):
        resolution = finer(resolution)._replace(peaks=resolution.peaks + 1, edge_rounds=12, closes_in=True)
    return resolution


def pattern_searches(problem: Problem) -> int:
    """How many of a mover's tops a thorough search in stages can afford to finish by values alone."""
    return min(max(int(WORK_IN_STAGES / PATTERN_SEARCH_SAMPLES / problem.cost), 1), _MOST_PATTERN_SEARCHES)


def crosses_edges(problem: Problem, resolution: Resolution) -> bool:
    """Whether a mover steps across the edges of its best regime. A quick search cannot, if several stages follow."""
    return resolution.is_thorough or problem.cost <= _COST_OF_LAST_STAGE


def places_ridges(problem: Problem) -> bool:
    """Whether a top in a plane is placed exactly. Stages need that, but it takes the square of a line's samples."""
    return problem.is_staged and problem.cost * PATTERN_SEARCH_SAMPLES <= 2 * WORK_IN_STAGES
