"""`evolve`, against closed forms, a root finder, finite differences and Nashpy."""

import itertools
import math
import runpy
from pathlib import Path

import nashpy
import numpy as np
import pytest
import sympy
from matplotlib.figure import Figure
from scipy.optimize import fsolve
from tools import compile_and_fit, needs_tex

import equilibria as eq

HAWKS = Path(__file__).parents[2] / "examples" / "hawks.py"
conflict = runpy.run_path(str(HAWKS))["conflict"]
EITHER = eq.Choices(0, 1)


def free_shares(point):
    return [share for shares in point.shares.values() for share in list(shares.values())[1:]]


def velocity(tables, free):
    """The replicator equations, written out afresh."""
    parts = np.split(np.asarray(free), np.cumsum([size - 1 for size in tables[0].shape])[:-1])
    shares, rates = [np.append(1 - part.sum(), part) for part in parts], []
    for own, table in enumerate(tables):
        fitness = np.moveaxis(table, own, 0)
        for other in reversed(shares[:own] + shares[own + 1 :]):
            fitness = fitness @ other
        rates += list(shares[own] * (fitness - shares[own] @ fitness))[1:]
    return np.array(rates)


@pytest.mark.parametrize("shape", [(2, 2), (2, 3), (3, 3), (2, 2, 2), (2, 2, 3)])
@pytest.mark.parametrize("seed", [0, 2])
def test_random_games_against_a_root_finder_and_finite_differences(shape, seed):
    random = np.random.default_rng(seed)
    tables = random.normal(size=(len(shape), *shape))
    points = eq.evolve(eq.Game.from_arrays(*tables)).rest_points
    listed = np.array([free_shares(point) for point in points])
    for point, x in zip(points, listed, strict=True):
        assert np.abs(velocity(tables, x)).max() < 1e-10
        jacobian = [(velocity(tables, x + step) - velocity(tables, x - step)) / 2e-6 for step in 1e-6 * np.eye(len(x))]
        assert np.poly(point.eigenvalues) == pytest.approx(np.poly(np.array(jacobian)), abs=1e-6)
    for _ in range(40):
        start = np.concatenate([random.dirichlet(np.ones(size))[1:] for size in shape])
        root, _, status, _ = fsolve(lambda x: velocity(tables, x), start, full_output=True)
        firsts = [1 - part.sum() for part in np.split(root, np.cumsum(np.subtract(shape, 1))[:-1])]
        if status == 1 and min(*root, *firsts) > -1e-9:
            assert np.abs(listed - root).max(axis=1).min() < 1e-5


def test_an_irrational_rest_point_of_three_populations():
    def gains(x, y, z):
        return {"a": x * (y * z - 0.5), "b": y * (x - z), "c": z * (x - y)}

    game = eq.Game(gains, {"a": {"x": EITHER}, "b": {"y": EITHER}, "c": {"z": EITHER}})
    assert free_shares(eq.evolve(game).rest_points[-1]) == pytest.approx([math.sqrt(0.5)] * 3)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_basins_of_a_stag_hunt_in_any_units(unit):
    hunt = unit * np.array([[4, 0], [3, 3]])
    found = eq.evolve(eq.Game.from_arrays(hunt, hunt.T), one_population=True)
    assert [point.basin for point in found.stable] == pytest.approx([0.25, 0.75], abs=0.005)


@pytest.mark.parametrize(("win", "stability"), [(2, "stable"), (1, "neutral"), (0.5, "unstable")])
def test_rock_paper_scissors(win, stability):
    table = np.array([[0, -1, win], [win, 0, -1], [-1, win, 0]])
    *corners, middle = eq.evolve(eq.Game.from_arrays(table, table.T), one_population=True).rest_points
    assert middle.stability == stability and [corner.stability for corner in corners] == ["saddle"] * 3


def test_a_continuum_is_listed_by_its_corners():
    """The first population is indifferent throughout, and the second where the first is split 2 to 1."""
    found = eq.evolve(eq.Game.from_arrays([[0.1 + 0.2, 0], [0.3, 0]], [[1, 0], [0, 2]]))
    wanted = [*itertools.product((0, 1), repeat=2), (1 / 3, 0), (1 / 3, 1)]
    assert sorted(map(free_shares, found.rest_points)) == sorted(map(list, wanted))
    assert not found.stable and "continuum" in found.notes[0]


def test_a_path_is_nashpys():
    first, second = np.random.default_rng(0).normal(size=(2, 3, 3))
    path = eq.evolve(eq.Game.from_arrays(first, second)).path({"player1": {0: 0.5, 1: 0.2}}, until=5)
    theirs = nashpy.Game(first, second).asymmetric_replicator_dynamics(
        np.array([0.5, 0.2, 0.3]), np.full(3, 1 / 3), path.index.to_numpy()
    )
    assert path.to_numpy() == pytest.approx(np.hstack(theirs), abs=1e-5)


def test_a_choice_that_nobody_makes_never_spreads():
    path = eq.evolve(conflict, one_population=True).path({"role": {"hawk": 0}}, until=100)
    assert not path["role[hawk]"].any()


def entry(fee: float = 1, gain: float = 3, scale: float = 2):
    def costs(x, y):
        return {"a": x * (max(fee, 0) - gain * y), "b": y * (math.exp(scale) / 10 - gain * x)}

    return eq.Game(costs, {"a": {"x": EITHER}, "b": {"y": EITHER}}, objective="cost")


@pytest.mark.parametrize("values", [{"fee": 1, "gain": 3}, {"fee": 4, "gain": 3}, {"fee": 0.1, "gain": 0.5}])
def test_conditions_say_which_corners_are_stable_at_other_values(values):
    found = eq.evolve(entry)
    assert any("scale=2" in note for note in found.notes) and any("branch" in note for note in found.notes)
    for corner, there in zip(found.rest_points[:4], eq.evolve(entry, fixed=values).rest_points, strict=False):
        holds = all(c.subs({s: values[s.name] for s in c.free_symbols}) for c in corner.conditions)
        assert holds == (there.stability == "stable")


def test_equations_in_symbols():
    [(name, rate)] = eq.evolve(conflict, one_population=True).equations.items()
    x, prize, injury = (sympy.Symbol(symbol, real=True) for symbol in (name, "prize", "injury"))
    assert name == "role[hawk]" and sympy.expand(rate - x * (1 - x) * (prize - injury * x) / 2) == 0


def test_a_player_with_two_decisions_and_one_with_none():
    players = {"a": {"x": EITHER, "y": EITHER}, "idle": {}, "b": {"z": EITHER}}
    [point] = eq.evolve(eq.Game(lambda x, y, z: {"a": x - y, "idle": 0, "b": z}, players)).stable
    assert point.shares["x,y"][1, 0] == point.shares["z"][1] == 1


def two_players(space=EITHER, **options):
    return eq.Game(lambda x, y: {"a": x * y, "b": 2 * x * y}, {"a": {"x": space}, "b": {"y": space}}, **options)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: eq.evolve(two_players(eq.Interval(0, 1))), "needs a finite game"),
        (lambda: eq.evolve(two_players(eq.Grid(0, 1000, 1))), "10 choices in all"),
        (lambda: eq.evolve(eq.Game.from_arrays(*np.zeros((3, 3, 3, 3)))), "3 populations with 6"),
        (lambda: eq.evolve(two_players(leader="a")), "an order of play"),
        (lambda: eq.evolve(two_players(), one_population=True), "symmetric"),
        (lambda: eq.evolve(two_players(), fixed={"a": 1}), "give the function"),
        (lambda: eq.evolve(conflict, "price"), 'no parameter "price"'),
        (lambda: eq.evolve(two_players()).path({"w": {0: 1}}), "no population"),
        (lambda: eq.evolve(two_players()).path({"x": {2: 1}}), "no choice 2"),
        (lambda: eq.evolve(two_players()).path({"x": {0: 0.2, 1: 0.2}}), "sum to 1"),
        (lambda: eq.evolve(two_players()).path([0.5, 0.5]), "by decision and choice"),
        (lambda: eq.evolve(two_players()).path({}, until=0), "above 0"),
        (lambda: eq.plot_evolution(two_players()), "answer of evolve"),
    ],
)
def test_mistakes_are_named(attempt, message):
    with pytest.raises(eq.InputError, match=message):
        attempt()


@pytest.mark.parametrize(("shape", "label"), [((2, 2), "share of"), ((2, 2, 2), "share of"), ((3, 3), "time")])
def test_a_portrait_for_two_or_three_shares_and_time_for_more(shape, label):
    found = eq.evolve(eq.Game.from_arrays(*np.random.default_rng(0).normal(size=(len(shape), *shape))))
    axes = eq.plot_evolution(found, ax=Figure().add_subplot())
    assert axes.get_xlabel().startswith(label) and (axes.name == "3d") == (len(shape) == 3)


@needs_tex
def test_the_table_compiles(tmp_path):
    tables = eq.evolve(conflict).latex({"role[hawk]": "x"}) + eq.evolve(entry).latex()
    assert "dx/dt" in tables
    (file := tmp_path / "paper.tex").write_text(rf"\documentclass{{article}}\begin{{document}}{tables}\end{{document}}")
    compile_and_fit(file)


def test_the_command(cli, tmp_path):
    words = "evolve", f"{HAWKS}:conflict", "injury=4", "--one-population"
    answer = cli(*words, "--start", "role[hawk]=0.1", "--plot", str(tmp_path / "path.png"), "--json").json
    assert answer["rest_points"][-1]["shares"] == {"role": {"dove": 0.5, "hawk": 0.5}}
    assert answer["path"]["role[hawk]"][-1] == pytest.approx(0.5, abs=1e-3) and (tmp_path / "path.png").exists()
    assert "Did you mean" in cli(*words, "--start", "role[hawks]=0.1").err


def in_one_population(table):
    return eq.evolve(eq.Game.from_arrays(table, np.transpose(table)), one_population=True)


@pytest.mark.parametrize("factor", [1, 1 / 1.0731, math.sqrt(2)])
def test_rounding_makes_no_point_of_a_continuum_stable(factor):
    found = in_one_population(factor * np.array([[0, 0, 0], [0.5, -0.25, -1], [1, -0.5, -2]]))
    assert not found.stable and any("continuum" in note for note in found.notes)


def test_a_basin_that_is_not_known_is_not_given_though_a_stiff_path_is():
    found = in_one_population([[0, 1000, 0], [1000, 0, 0], [499, 499, 0]])
    assert [point.basin for point in found.stable] == [None] and any("at least" in note for note in found.notes)
    path = found.path({"player1": {0: 0.1, 1: 0.2}}, until=1000)
    assert path.iloc[-1].tolist() == pytest.approx([0.5, 0.5, 0], abs=1e-6)


def test_conditions_that_contradict_each_other_are_false_and_a_chance_symmetry_is_noted():
    def public_good(gain: float = 4, cost: float = 1, share: float = 0.5):
        def payoffs(x, y):
            return {"a": share * gain * (x + y) - cost * x, "b": (1 - share) * gain * (x + y) - cost * y}

        return eq.Game(payoffs, {"a": {"x": EITHER}, "b": {"y": EITHER}})

    corners = eq.evolve(public_good, ["gain", "cost"]).rest_points
    assert [corner.conditions == [False] for corner in corners] == [False, True, True, False]
    assert any("symmetric only" in note for note in eq.evolve(public_good, one_population=True).notes)
