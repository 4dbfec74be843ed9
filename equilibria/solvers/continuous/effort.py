"""How hard a search for best replies tries, in a few named levels."""

from typing import NamedTuple

from equilibria.solvers.continuous.arena import Arena

FEW_PEAKS = 2  # A search that climbs no more than this is a quick one.
_SCANNED = 60_000  # Points on all of a game's lines together, beyond which each gets fewer.
_READ = 20_000_000  # The same for the coordinates of those points, in a very large game,
_ANSWERED = 400_000  # and for the evaluations behind them, in stages.
_BOX = 20_000
_CLOUD = 4000  # The samples that a climb by values alone takes, roughly.


class Effort(NamedTuple):
    line: int  # Points scanned on one interval,
    box: int  # and on several together.
    peaks: int  # How many of the highest peaks are climbed.
    polish: bool = True  # Whether a present choice that is as good as its peak is still moved onto the very top.
    edges: int = 3  # Rounds in which the edge of a plateau is narrowed.
    close: bool = True  # Whether the scan also closes in on the present choice and the rivals'.
    lean: bool = False  # Whether to leave out all that seldom matters, as in each of many subgames.

    @property
    def rungs(self) -> int:
        return 3 if self.lean else 12 + self.line // 32


ROUGH = Effort(17, 0, 0, close=False)  # Enough to take a start off a tail, where slopes mislead.
GLANCE = Effort(33, 100, 0)
SEARCH = Effort(33, 300, FEW_PEAKS)
QUICK = SEARCH._replace(polish=False)
PLAIN = Effort(513, 4000, 4, polish=False)  # Enough where it shows a single peak.
SUBGAME = Effort(17, 81, FEW_PEAKS, close=False, lean=True)


def quick(arena: Arena, effort: Effort = QUICK) -> Effort:
    """The effort, without its ladders where each sample is a subgame."""
    return effort._replace(line=effort.line // 2 | 1, lean=True) if arena.later else effort


def clouds(arena: Arena) -> int:
    """How many of a player's tops a thorough search can afford to finish by values alone."""
    return min(max(int(_ANSWERED / _CLOUD / arena.cost), 1), 16) if arena.later else _CLOUD


def has_ridges(arena: Arena) -> bool:
    """Whether a top in a plane is placed exactly. Stages need that, but it takes the square of a line's samples."""
    return arena.staged and arena.cost * _CLOUD <= 2 * _ANSWERED


def thorough(arena: Arena) -> Effort:
    size = max(len(arena.free), 1)
    if arena.later:
        line = 2 ** min(max(int(_ANSWERED / arena.cost / size**5).bit_length() - 1, 5), 10) + 1
        dear = line < PLAIN.line // 4
        box, peaks = max(8 * line, min(int(_ANSWERED / 4 / arena.cost), _BOX)), 4 if dear else line // 16
        return Effort(line, box, max(peaks, clouds(arena)), polish=False, edges=6, close=not dear, lean=dear)
    line, box = (4097, _BOX) if arena.cheap else (1025, 4000)
    line = min(line, max(_SCANNED // size, PLAIN.line), max(_READ // size**2, 65))
    return Effort(line | 1, box, 8, polish=False)


def exacting(arena: Arena) -> Effort:
    """Thorough, and placing each reply exactly, for where the reply is itself an answer."""
    return thorough(arena)._replace(polish=True, edges=16)
