"""Which of a subgame's several equilibria is played: the one with the best sum for those who moved just before.

A lone mover needs no step of its own for that, since it maximises over all the plays that may follow.
"""

import itertools
from dataclasses import replace

from equilibria.solvers.exact.candidates import candidates
from equilibria.solvers.exact.comparison import best, differ, require_unsolved_beaten, tidied
from equilibria.solvers.exact.plays import Play, grouped, reopened, with_total
from equilibria.solvers.exact.stage import ExactStage


def is_settled(stage: ExactStage, plays: list[Play]) -> bool:
    """Whether each choice of the stage's movers has one value to each of them."""
    if len(stage.movers) == 1:
        return True
    utilities = ((play, play.utilities[player]) for play in plays for player in stage.players)
    if any(utility is None or utility.variables & play.free for play, utility in utilities):
        return False
    pairs = (pair for group in grouped(plays, stage.finite) for pair in itertools.combinations(group, 2))
    return not any(differ(stage.space, *pair, stage.players) for pair in pairs)


def favoured(stage: ExactStage, plays: list[Play]) -> list[Play]:
    """After each choice of the stage's movers, the plays with the best sum of their utilities."""
    space, found = stage.space, list[Play]()
    for group in grouped(plays, stage.finite):
        total = len(group[0].utilities)  # The place of the sum, after the players' own.
        offers = [
            offer
            for play in group
            for opened in reopened(space, with_total(space, play, stage.players))
            for offer in candidates(space, opened, total, play.free)
        ]
        require_unsolved_beaten(space, offers, total)
        offers = tidied(space, (offer for offer in offers if not offer.unsolved))
        found += [replace(play, utilities=play.utilities[:total]) for play in best(space, offers, offers, total)]
    return tidied(space, found)
