"""Random principals' problems on ranges that are far too wide. Each gives a game and the seller's best payoff."""

import numpy as np

import equilibria as eq

I = eq.Interval  # noqa: E741


def generous(random, size):
    """A range from 0 that is from twice to thousands of times as wide as is needed, or has no end."""
    return np.inf if random.random() < 0.2 else size * 10 ** random.uniform(0.3, 3.5)


def attributes(random):
    """A seller takes all the surplus from the best product, less what the buyer could get elsewhere."""
    tastes = random.uniform(1, 10, random.integers(1, 5)) * 10 ** random.uniform(-1, 1)
    surplus = (tastes**2).sum() / 4
    outside = random.uniform(0, 0.8) * surplus

    def payoffs(s, p, buys):
        return {"seller": buys * (p - (s * s).sum(axis=-1)), "buyer": buys * ((tastes * s).sum(axis=-1) - p - outside)}

    offer = {"s": I(0, generous(random, tastes.max()), size=len(tastes)), "p": I(0, generous(random, 2 * surplus))}
    return eq.Game(payoffs, {"seller": offer, "buyer": {"buys": eq.Choices(0, 1)}}, leader="seller"), surplus - outside


def screening(random):
    """Each type gets the quantity that is efficient for its virtual value, which for the low one may be none."""
    low, share = random.uniform(1, 5), random.uniform(0.3, 0.9)
    high = low * random.uniform(1.1, 1.8)

    def payoffs(q, fee, first, second):
        def of(items, choice):
            return (choice == 1) * items[..., 0] + (choice == 2) * items[..., 1]

        seller = share * of(fee, first) + (1 - share) * of(fee, second)
        return {
            "seller": seller,
            "low": of((low - q / 2) * q - fee, first),
            "high": of((high - q / 2) * q - fee, second),
        }

    menu = {"q": I(0, generous(random, high), size=2), "fee": I(0, generous(random, high**2), size=2)}
    players = {"seller": menu, "low": {"first": eq.Choices(0, 1, 2)}, "high": {"second": eq.Choices(0, 1, 2)}}
    virtual = max(low - (1 - share) / share * (high - low), 0)
    return eq.Game(payoffs, players, leader="seller"), (share * virtual**2 + (1 - share) * high**2) / 2


def multitask(random):
    """Holmström and Milgrom, "Multitask Principal-Agent Analyses": each bonus is 1 / (1 + its risk)."""
    risks = random.uniform(0.3, 4, 2)

    def payoffs(bonus, salary, works, effort):
        agent = salary + (bonus * effort - effort**2 / 2 - risks * bonus**2 / 2).sum(axis=-1)
        return {"seller": works * (((1 - bonus) * effort).sum(axis=-1) - salary), "agent": works * agent}

    most = generous(random, 1)
    contract = {"bonus": I(0, 1, size=2), "salary": I(-most, most)}
    players = {"seller": contract, "agent": {"works": eq.Choices(0, 1), "effort": I(0, generous(random, 1), size=2)}}
    return eq.Game(payoffs, players, leader="seller"), (0.5 / (1 + risks)).sum()


FAMILIES = [attributes, screening, multitask]
