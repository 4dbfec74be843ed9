"""Small random games, against every pure strategy profile tested for sequential rationality and Bayes' rule.

Nature draws a type. The first player chooses x. Nature draws news, whose odds depend on both. The second chooses y.
"""

import itertools

import numpy as np
import pytest

import equilibria as eq

TYPES, XS, NEWS, YS = range(2), range(3), range(2), range(2)
HISTORIES = list(itertools.product(TYPES, XS, NEWS))


class Model:
    def __init__(self, seed, first_sees_type, second_sees):
        random = np.random.default_rng(seed)
        self.first, self.second = random.normal(size=(2, 2, 3, 2, 2))
        self.prior, self.odds = random.dirichlet([2, 2]), random.dirichlet([1, 1], size=(2, 3))
        self.first_sees_type, self.second_sees = first_sees_type, second_sees

    def game(self):
        def payoffs(t, x, n, y):
            cell = t, np.asarray(x).astype(int), n, np.asarray(y).astype(int)
            return {"first": self.first[cell], "second": self.second[cell]}

        def odds(t, x):
            return [self.odds[t, np.asarray(x).astype(int), n] for n in NEWS]

        seen_by = {name: ["second"] * (name in self.second_sees) for name in "txn"}
        seen_by["t"] += ["first"] * self.first_sees_type
        players = {"first": {"x": eq.Choices(XS)}, "second": {"y": eq.Choices(YS)}}
        chance = {"t": eq.Chance(TYPES, self.prior), "n": eq.Chance(NEWS, odds)}
        return eq.Game(payoffs, players, stages=[["x"], ["n"], ["y"]], chance=chance, seen_by=seen_by)

    def seen(self, history):
        return tuple(value for name, value in zip("txn", history, strict=True) if name in self.second_sees)

    def best_answers(self, xs, observed):
        """By Bayes' rule. After an unexpected x, the prior stands if x can say nothing, and otherwise any one type."""
        alike = [history for history in HISTORIES if self.seen(history) == observed]
        on_path = [history for history in alike if xs[history[0]] == history[1]]
        beliefs = [on_path] if on_path else [alike]
        if not on_path and self.first_sees_type and "t" not in self.second_sees:
            beliefs = [[history for history in alike if history[0] == t] for t in TYPES]
        return {
            int(sum(self.prior[h[0]] * self.odds[h] * self.second[h] for h in belief).argmax()) for belief in beliefs
        }

    def is_content(self, xs, answer):
        worth = np.array(
            [
                [sum(self.odds[t, x, n] * self.first[t, x, n, answer[self.seen((t, x, n))]] for n in NEWS) for x in XS]
                for t in TYPES
            ]
        )
        if not self.first_sees_type:
            return (self.prior @ worth).argmax() == xs[0]
        return all(worth[t].argmax() == xs[t] for t in TYPES)

    def outcomes(self):
        observations, found = sorted({self.seen(history) for history in HISTORIES}), set()
        for xs in itertools.product(XS, repeat=2) if self.first_sees_type else zip(XS, XS, strict=True):
            for ys in itertools.product(*(self.best_answers(xs, observed) for observed in observations)):
                answer = dict(zip(observations, ys, strict=True))
                if self.is_content(xs, answer):
                    found.add((xs, tuple(answer[self.seen((t, xs[t], n))] for t in TYPES for n in NEWS)))
        return found

    @property
    def is_signalling(self):
        return self.first_sees_type and "x" in self.second_sees and "t" not in self.second_sees

    def outcome_of(self, actions):
        def y(t, n):
            by_type = actions["y"][t] if "t" in self.second_sees or self.is_signalling else actions["y"]
            return by_type[n] if "n" in self.second_sees else by_type

        xs = tuple(actions["x"][t] if self.first_sees_type else actions["x"] for t in TYPES)
        return xs, tuple(y(t, n) for t in TYPES for n in NEWS)


@pytest.mark.parametrize("first_sees_type", [False, True])
@pytest.mark.parametrize("second_sees", ["", "t", "x", "n", "tx", "tn", "xn", "txn"])
def test_random_games(first_sees_type, second_sees):
    solved = 0
    for seed in range(12):
        model = Model(seed, first_sees_type, second_sees)
        result = eq.solve(game := model.game())
        found = {model.outcome_of(equilibrium.actions) for equilibrium in result.equilibria}
        assert found <= model.outcomes() if model.is_signalling else found == model.outcomes(), seed
        assert all(eq.check(game, equilibrium.actions).is_equilibrium for equilibrium in result.equilibria), seed
        solved += bool(found)
    assert solved >= 6
