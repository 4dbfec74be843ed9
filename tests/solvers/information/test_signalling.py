"""Signalling, against Spence's model and the beer-and-quiche game."""

import numpy as np
import pytest
from informed import UNIT, spence

import equilibria as eq


def near(values):
    return pytest.approx(values, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("able", [0.3, 0.9])
def test_the_intuitive_criterion_separates_at_least_cost(able):
    found = (result := eq.solve(spence(able))).unique()
    assert found.signalling == "separating" == result.to_dict()["equilibria"][0]["signalling"] and found.regret < 1e-6
    assert found.actions == {"school": near({"able": 2, "dull": 0}), "wage": near({"able": 3, "dull": 1})}
    assert "Any other signal is taken to come from t=dull" in str(result)


@pytest.mark.parametrize(("able", "kind"), [(0.65, "separating"), (0.68, "pooling")])
def test_the_able_pool_once_the_mean_wage_is_what_separating_leaves_them(able, kind):
    found = eq.solve(game := spence(able, refinement="undefeated")).unique()
    assert found.signalling == kind and eq.check(game, found.actions).is_equilibrium
    assert found.actions["wage"]["able"] == near(3 if kind == "separating" else 1 + 2 * able)


@pytest.mark.parametrize(
    ("school", "wage", "gain"),
    [((1, 0), (3, 1), 1), ((7, 0), (3, 1), 1 / 3), ((3, 0), (3, 1), 0), ((1, 1), (1.6, 1.6), 0.4), ((2, 1), (3, 1), 1)],
)
def test_check_finds_copying_and_other_signals(school, wage, gain):
    actions = {name: dict(zip(["able", "dull"], x, strict=True)) for name, x in (("school", school), ("wage", wage))}
    found = eq.check(spence(), actions)
    assert found.gains["worker"] == near(gain) and found.is_equilibrium == (gain == 0)


def test_check_holds_the_receiver_to_bayes_rule():
    found = eq.check(spence(), {"school": 0, "wage": 2})
    assert found.best_responses["market"] == {"wage": near({"able": 1.6, "dull": 1.6})} and not found.is_equilibrium


def test_beer_and_quiche_pool_on_beer():
    def payoffs(strong, beer, duel):
        return {"diner": (beer == strong) + 2 * (1 - duel), "bully": duel * (1 - 2 * strong)}

    players = {"diner": {"beer": eq.Choices(0, 1)}, "bully": {"duel": eq.Choices(0, 1)}}
    chance = {"strong": eq.Chance([0, 1], [0.1, 0.9])}
    found = eq.solve(eq.Game(payoffs, players, leader="diner", chance=chance, seen_by={"strong": "diner"})).unique()
    assert found.signalling == "pooling" and found.actions == {"beer": {0: 1, 1: 1}, "duel": {0: 0, 1: 0}}


def test_a_sender_who_moves_again():
    """The worker then chooses an effort, which is worth half the square of its talent whatever the market thinks."""
    game = eq.Game(
        lambda t, school, wage, e: {"worker": wage - school / t + t * e - e**2 / 2, "market": -((wage - t) ** 2)},
        {"worker": dict.fromkeys(["school", "e"], eq.Interval(0, 10)), "market": {"wage": eq.Interval(0, 10)}},
        stages=[["school"], ["wage"], ["e"]],
        chance={"t": eq.Chance([3, 1])},
        seen_by={"t": ["worker"]},
    )
    found = eq.solve(game).unique()
    assert found.actions["school"] == near({0: 2, 1: 0}) and found.actions["e"] == near({0: 3, 1: 1})
    assert eq.check(game, {"school": {0: 2.5, 1: 0}, "wage": {0: 3, 1: 1}, "e": {0: 3, 1: 1}}).is_equilibrium
    assert not eq.check(game, {"school": {0: 1.5, 1: 0}, "wage": {0: 3, 1: 1}, "e": {0: 3, 1: 1}}).is_equilibrium


def schooling_with_a_fee(fees):
    return eq.Game(
        lambda fee, t, school, wage: {
            "college": (fee - 1.5) * school,
            "worker": wage - school * (fee + 1 / t),
            "market": -((wage - t) ** 2),
        },
        {"college": {"fee": fees}, "worker": {"school": eq.Interval(0, 10)}, "market": {"wage": eq.Interval(0, 10)}},
        stages=[["fee"], ["t"], ["school"], ["wage"]],
        chance={"t": eq.Chance([3, 1])},
        seen_by={"t": ["worker"]},
    )


def test_a_finite_decision_before_the_signal():
    found = eq.solve(schooling_with_a_fee(eq.Choices(1, 4, 2))).unique()
    assert found.actions["fee"] == 4 and found.actions["school"] == near({0: 2 / 5, 1: 0})
    with pytest.raises(eq.InputError, match="fee is decided before the signal"):
        schooling_with_a_fee(UNIT)


@pytest.mark.usefixtures("few_far_sets")
def test_formulas_are_local_and_only_for_a_separation():
    found = eq.derive(spence, ["talent"])
    assert found.checked == "local" and found.at(talent=np.array([2.5, 4]))["school[able]"] == near([1.5, 3])
    with pytest.raises(eq.InputError, match="only where the types separate"):
        eq.derive(spence, ["talent"], fixed={"able": 0.9, "refinement": "undefeated"})
    with pytest.raises(eq.InputError, match="it is a signalling game"):
        eq.characterize(spence)


@pytest.mark.parametrize(
    ("types", "stages", "seen_by", "message"),
    [
        (3, [["x"], ["y", "z"]], ["one"], "one knows t, and only one chance move with two outcomes"),
        (2, [["x", "y"], ["z"]], ["one", "two"], "several senders, one and two"),
        (2, [["x", "y"], ["z"]], ["one"], "y is decided in the same stage"),
    ],
)
def test_more_is_refused_by_name(types, stages, seen_by, message):
    players = {"one": {"x": UNIT}, "two": {"y": UNIT}, "three": {"z": UNIT}}
    with pytest.raises(eq.InputError, match=message):
        eq.Game(lambda **_: {}, players, stages=stages, chance={"t": eq.Chance(range(types))}, seen_by={"t": seen_by})


@pytest.mark.parametrize("cost", [0, 0.1])
def test_types_who_like_the_same_message_separate_if_both_want_to_be_known(cost):
    game = eq.Game(
        lambda t, m, y: {"sender": -((y - t) ** 2) - cost * m, "receiver": -((y - t) ** 2)},
        {"sender": {"m": eq.Choices(0, 1)}, "receiver": {"y": eq.Interval(0, 1)}},
        stages=[["m"], ["y"]],
        chance={"t": eq.Chance([0, 1])},
        seen_by={"t": ["sender"]},
    )
    found = eq.solve(game).unique()
    assert found.signalling == "separating" and found.actions["y"] == pytest.approx({0: 0, 1: 1})


@pytest.mark.parametrize("watchers", [1, 2])
@pytest.mark.parametrize("share", [0.9, 1.01])
def test_check_lets_an_informed_rival_adapt_to_a_mimic(watchers, share):
    """The mimic and its rival each sell a third of what the uninformed leave of the high demand."""

    def profits(a, burnt, q1, q2, q3):
        price = a - q1 - q2 - q3.sum(axis=-1)
        return {
            "sender": price * q1 - burnt * (3 if a == 12 else 1),
            "rival": price * q2,
            "rest": price[..., None] * q3,
        }

    some = eq.Interval(0, 10)
    players = {"sender": {"burnt": some, "q1": some}, "rival": {"q2": some}, "rest": eq.Group(watchers, {"q3": some})}
    chance, seen_by = {"a": eq.Chance({"high": 12, "low": 8})}, {"a": ["sender", "rival"]}
    game = eq.Game(profits, players, stages=[["burnt"], ["q1", "q2", "q3"]], chance=chance, seen_by=seen_by)
    high, low = 12 / (3 + watchers), 8 / (3 + watchers)
    least = (((12 - watchers * low) / 3) ** 2 - high**2) / 3
    sold, rest = {"high": high, "low": low}, {"high": [high] * watchers, "low": [low] * watchers}
    actions = {"burnt": {"high": 0, "low": share * least}, "q1": sold, "q2": sold, "q3": rest}
    assert eq.check(game, actions).is_equilibrium == (share > 1)
