"""The steps of the numeric search, each alone."""

import logging
from collections import Counter
from typing import NamedTuple

import numpy as np
import pytest
from pytest import approx
from textbook import duel, twins

import equilibria as eq
from equilibria.game.evaluation import Evaluator
from equilibria.solvers.continuous import fixed_point, local, starts
from equilibria.solvers.continuous.first_pass import first_pass
from equilibria.solvers.continuous.later import Played, Status
from equilibria.solvers.continuous.listing import Listing
from equilibria.solvers.continuous.pipeline import Source, Starts, Step, finished, run
from equilibria.solvers.continuous.problem import Problem
from equilibria.solvers.continuous.replies import incentives, jumps, lines, regimes, scan
from equilibria.solvers.continuous.replies.box import Box
from equilibria.solvers.continuous.replies.box_starts import scan_box
from equilibria.solvers.continuous.resolution import REPLY, exacting
from equilibria.solvers.continuous.scaling import scaled
from equilibria.solvers.options import Options
from equilibria.solvers.stages.building import built, on_scale, staged, stages_of
from equilibria.solvers.stages.cache import SubgameCache
from equilibria.solvers.stages.events import Outcomes
from equilibria.solvers.verdict import SEARCHED_SHARE, Tolerance

TOLERANCE = Tolerance(SEARCHED_SHARE)
UNIT, EITHER = eq.Interval(0, 1), eq.Choices(0, 1)
FIRST = np.array([0])


@pytest.fixture(autouse=True)
def quiet_arithmetic():
    """As in `solve`, where −inf marks what is forbidden."""
    with np.errstate(all="ignore"):
        yield


def problem_of(game):
    return Problem.of(Evaluator(game))


def lone(profit, space=UNIT):
    return problem_of(eq.Game(lambda x: {"a": profit(x)}, {"a": {"x": space}}))


def cournot(space=None):
    return problem_of(twins(lambda own, rival: (90 - own - rival) * own, space or eq.Interval(0, 90)))


def stages(game):
    return stages_of(Options().begin(game))


def offer():
    def profits(quality, price, buy):
        return {"seller": buy * (price - quality**2), "buyer": buy * (6 * quality - price - 2)}

    seller = {"quality": eq.Interval(0, 10), "price": eq.Interval(0, 50)}
    return eq.Game(profits, {"seller": seller, "buyer": {"buy": EITHER}}, leader="seller")


# The pipeline.


class Tally(NamedTuple):
    """A record that accepts the points above zero."""

    accepted: tuple = ()

    def unexplained(self, given):
        return given.only(~np.isin(np.abs(given.points[:, 0]), self.accepted))

    def verify(self, candidates):
        yield (record := Tally((*self.accepted, *(x for [x] in candidates.points if x > 0))))
        return record


def mirrored(record, given):
    return local.as_they_are(record, given._replace(points=-given.points))


def test_a_later_method_gets_only_the_starts_that_are_unexplained():
    step = Step([lambda _: Starts.at(np.array([[1.0], [-2.0]]), Source.THE_GIVEN_START)], [local.as_they_are, mirrored])
    assert [record.accepted for record in run([step], Tally())] == [(1,), (1, 2)]


def test_a_step_without_starts_calls_no_method():
    assert finished(
        [Step([lambda _: Starts.at(np.zeros((0, 1)), Source.THE_GIVEN_START)], [None])], Tally((3,))
    ) == Tally((3,))


def test_verifying_gives_a_new_record_and_leaves_the_old_one():
    problem = scaled(cournot())
    empty = Listing.empty(problem, TOLERANCE)
    step = Step(
        [lambda _: Starts.at(np.array([[5.0, 70.0]]), Source.THE_GIVEN_START)],
        [lambda _, s: local.by_newton(problem, s)],
    )
    assert finished([step], empty).points == approx(np.array([[30, 30]]))
    assert not empty.equilibria and not empty.tried.size


def test_a_point_that_fails_is_the_nearest_miss():
    step = Step([lambda _: Starts.at(np.array([[20.0, 30.0]]), Source.THE_GIVEN_START)], [local.as_they_are])
    listing = finished([step], Listing.empty(scaled(cournot()), TOLERANCE))
    assert not listing.equilibria and listing.miss.regret == approx(100)


def test_the_log_names_the_start_and_the_method(caplog):
    with caplog.at_level(logging.DEBUG, logger="equilibria"):
        eq.solve(twins(lambda own, rival: (90 - own - rival) * own, eq.Interval(0, 90)))
        eq.solve(offer())
    assert "Equilibrium at [30. 30.], by Newton's method from a crossing of best replies" in caplog.text
    assert any(message.startswith("Top at [ 3.") for message in caplog.messages), caplog.text


# Starts and local methods.


def test_a_lattice_brackets_the_crossing_of_straight_replies():
    problem = cournot()
    lattice = starts.first_lattice(problem, problem.origin[None])
    assert (np.abs(lattice.crossings.points - 30) <= 3 * lattice.crossings.cells).all()
    assert lattice.sole[0] == approx([30, 30]) and lattice.is_straight[0]


def test_the_first_pass_leaves_a_game_whose_replies_bend_where_they_cross():
    problem = problem_of(twins(lambda x, y: 2.1 * x * y**2 / (1 + y**2) - x**2 / 2, eq.Interval(0, 21)))
    assert not len(first_pass(problem, problem.origin[None], TOLERANCE)[0].game)


def test_broydens_method_finds_an_unstable_equilibrium_at_kinks():
    problem = scaled(problem_of(twins(lambda x, y: -np.abs(x - (2 * y - 0.4)), UNIT)))
    reached = fixed_point.fixed_point(problem, np.array([[0.42, 0.41]]), 0.05)
    assert reached.found[0] and reached.points[0] == approx([0.4, 0.4])


def test_broydens_update_fits_the_last_step():
    step, change = np.array([[1.0, 2.0]]), np.array([[-3.0, 0.5]])
    assert fixed_point.updated(-np.eye(2)[None], step, change)[0] @ change[0] == approx(step[0])


def test_the_scale_of_play_ignores_a_range_that_is_far_too_wide():
    assert (scaled(cournot(eq.Interval(0, 1e9))).scaling.play < 300).all()


def test_noise_is_measured_unless_it_shrinks_with_the_payoff():
    assert scaled(lone(lambda x: (1e6 + x) - 1e6 - x**2)).scaling.noise[0] > 1e-11
    assert scaled(lone(lambda x: (1.01 - x) ** 40)).scaling.noise[0] == 0


# Best replies on a line.


def two_hills(x):
    return np.maximum(1 - 40 * (x - 0.21) ** 2, 1.1 - 9 * np.abs(x - 0.77))


def test_a_scan_brackets_each_maximum_and_refining_places_it():
    problem, point = lone(two_hills), np.array([[0.5]])
    brackets = scan.bracket_maxima(scan.scan_line(problem, point, FIRST, REPLY), REPLY)
    assert (brackets.left < [0.21, 0.77]).all() and (brackets.right > [0.21, 0.77]).all()
    tops = lines.refine_maxima(problem, point, FIRST, brackets, np.ones(2, dtype=bool))
    assert tops.choice[:, 0] == approx([0.21, 0.77]) and tops.height == approx([1, 1.1])


def test_a_thin_hill_is_found_at_the_edge_of_a_plateau():
    problem = lone(lambda price: (price - 0.5) * np.maximum(0.501 - price, 0))
    assert lines.maximise_on_line(problem, np.array([[0.9]]), FIRST, REPLY).best_choice[0] == approx([0.5005])


def test_a_tie_is_left_to_the_leaders_only_if_it_matters_to_them():
    def ties_matter(leaders_profit):
        follower = stages(duel(leaders_profit, lambda x, y: -np.maximum(y - 0.5, 0), leader="a"))[1]
        return lines.maximise_on_line(follower.problem, np.zeros((1, 2)), FIRST + 1, follower.resolution).ties_matter[0]

    assert ties_matter(lambda x, y: x + y) and not ties_matter(lambda x, y: x + 0 * y)


def test_a_jump_in_the_later_answer_is_narrowed_to_its_edge():
    players = {"seller": {"price": UNIT}, "buyer": {"buy": EITHER}}
    game = eq.Game(
        lambda price, buy: {"seller": buy * price, "buyer": buy * (2**-0.5 - price)}, players, leader="seller"
    )
    problem, point = stages(game)[0].problem, np.zeros((1, 2))
    seen = scan.scan_line(problem, point, FIRST, REPLY).seen
    cells = jumps.steep_cells(problem, point, FIRST, seen.answers[:, -40:], REPLY)
    tops, _, is_edge = jumps.narrowed(problem, point[cells.row], FIRST, cells.ends, np.zeros(1), 1e-3, 17)
    assert tops == approx([2**-0.5], abs=1e-14) and is_edge.all()


# Regimes.


def test_each_regime_that_a_scan_meets_gets_one_start():
    problem = stages(offer())[0].problem
    box = Box(problem, np.zeros((1, 3)), np.array([0, 1]), exacting(problem))
    found, is_unsearched = regimes.best_of_each_regime(box, scan_box(box))
    assert sorted(found.points[:, 2]) == [0, 1] and not is_unsearched[0]


def test_a_climb_in_a_regime_ends_where_the_buyer_is_just_willing():
    reached = incentives.climb_in_regime(stages(offer())[0].problem, np.array([[9.0, 1.0, 1.0]]), np.array([0, 1]))
    assert reached.x[0] == approx([3, 16, 1])


def test_a_regime_is_the_finite_choices_and_the_active_bounds():
    follower = stages(duel(lambda x, y: x, lambda x, y: -((y - 3 * x + 1) ** 2), leader="a"))[1]
    played = follower.play(np.array([[0.1, 0], [0.5, 0], [0.9, 0]]))
    assert follower.regimes(played.points).tolist() == [[-1], [0], [1]]


def test_too_many_regimes_make_the_check_partial_and_point_to_the_proof():
    def profits(price, quality, buy):
        worth = quality[..., None] * np.arange(1, 10) - price[..., None]
        return {"seller": buy.sum(axis=-1) * price - quality**2, "buyer": buy * worth}

    players = {
        "seller": {"price": eq.Interval(0, 60), "quality": eq.Interval(0, 9)},
        "buyer": eq.Group(9, {"buy": EITHER}),
    }
    game = eq.Game(profits, players, leader="seller")
    result = eq.solve(game)
    assert result.equilibria[0].checked == "partial" and any("--prove" in note for note in result.notes)
    assert result.equilibria[0].payoffs["seller"] == approx(25 * 9 - 81)
    assert eq.check(game, result.equilibria[0].actions).checked == "partial"


# Stages.


def test_a_subgame_is_played_once():
    asked = []

    def play(points):
        asked.append(sorted(points[:, 0]))
        return Played(points, 2 * points[:, :1], np.full(len(points), Status.TIED))

    cache = SubgameCache(FIRST, has_many_sets=False)
    cache.played(np.array([[1.0, 5], [2, 5], [1, 6]]), 1, play)
    again = cache.played(np.array([[3.0, 0], [2, 0]]), 1, play)
    assert asked == [[1, 2], [3]] and again.utilities[:, 0].tolist() == [6, 4] and (again.status == Status.TIED).all()


def test_a_walk_answers_each_history_of_a_batch_as_it_would_alone():
    follower = stages(duel(lambda x, y: x * y, lambda x, y: np.sin(3 * y) - x * y, leader="a"))[1]
    histories = np.array([[0.2, 0], [0.7, 0]])

    def points(batch):
        return np.vstack([event.points for event in follower.equilibria(batch) if isinstance(event, Outcomes)])

    assert points(histories)[:, 1] == approx(np.arccos(histories[:, 0] / 3) / 3)
    assert (points(histories) == np.vstack([points(histories[[row]]) for row in (0, 1)])).all()


def test_only_the_stage_that_was_too_coarse_is_sharpened():
    game = on_scale(staged(Options().begin(duel(lambda x, y: x, lambda x, y: y, leader="a")), "auto"))
    before, after = ([stage.resolution.line for stage in built(game, Counter(levels))] for levels in ([], [1]))
    assert after == [before[0], 3 * before[1]]
