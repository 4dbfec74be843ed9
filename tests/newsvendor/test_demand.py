"""One suite for every kind of demand, against scipy.stats and quadrature."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import integrate, stats

import equilibria as eq
from equilibria import newsvendor as nv

SALES = [3, 0, 7, 3, 12, 5, 5, 3]
PAIRS = [
    (nv.normal(100, 20), stats.norm(100, 20)),
    (nv.uniform(2, 9), stats.uniform(2, 7)),
    (nv.exponential(50), stats.expon(scale=50)),
    (nv.gamma(10, 6), stats.gamma(100 / 36, scale=3.6)),
    (nv.gamma(1, 2), stats.gamma(0.25, scale=4)),
    (nv.lognormal(10, 10), stats.lognorm(np.log(2) ** 0.5, scale=10 / 2**0.5)),
    (nv.poisson(4), stats.poisson(4)),
    (nv.negative_binomial(6, 4), stats.nbinom(3.6, 0.375)),
    (nv.discrete({1: 0.25, 2: 0.75}), stats.rv_discrete(values=([1, 2], [0.25, 0.75]))),
    (nv.history(SALES), stats.rv_discrete(values=([0, 3, 5, 7, 12], np.array([1, 3, 2, 1, 1]) / 8))),
    *((nv.as_demand(d), d) for d in (stats.weibull_min(1.7, scale=30), stats.triang(0.3, 5, 10), stats.binom(20, 0.3))),
]
DEMANDS = [demand for demand, _ in PAIRS]
each_pair = pytest.mark.parametrize(("demand", "twin"), PAIRS, ids=map(str, DEMANDS))


def expectation(twin, figure):
    if hasattr(twin, "pmf"):
        values = np.arange(0, 400)
        return figure(values) @ twin.pmf(values)
    edges = twin.ppf([1e-14, 1e-6, 0.01, 0.3, 0.7, 0.99, 1 - 1e-6, 1 - 1e-14])
    chances = np.sort(np.append(twin.cdf(edges), twin.cdf(getattr(figure, "kink", edges[0]))))
    return sum(
        integrate.quad(lambda p: figure(twin.ppf(p)), low, high, epsabs=1e-9, full_output=True)[0]
        for low, high in itertools.pairwise(chances)
    )


def beyond(stock):
    def figure(values):
        return np.maximum(values - stock, 0)

    figure.kink = stock
    return figure


@each_pair
def test_against_scipy(demand, twin):
    assert (demand.mean, demand.sd) == approx((twin.mean(), twin.std()))
    chances = np.array([1e-6, 0.1, 0.51, 0.93, 1 - 1e-6])
    assert demand.quantile(chances) == approx(twin.ppf(chances), rel=1e-7)
    for stock in demand.mean + demand.sd * np.array([-4, -0.37, 1.8]):
        assert demand.cdf(stock) == approx(twin.cdf(stock), abs=1e-12)
        assert demand.shortage(stock) == approx(expectation(twin, beyond(stock)), abs=1e-7 * demand.sd)


@pytest.mark.parametrize("demand", [*DEMANDS, nv.moments(10, 3), nv.normal(5, 0), DEMANDS[1].over(3)], ids=str)
@given(st.floats(-12, 12), st.floats(0, 3))
def test_identities(demand, score, more):
    stock, scale = demand.mean + score * (demand.sd or 1), 1e-9 * demand.mean
    assert demand.sales(stock) + demand.shortage(stock) == approx(demand.mean, abs=scale)
    assert demand.sales(stock) + demand.leftover(stock) == approx(stock, abs=scale)
    assert -scale <= demand.shortage(stock) - demand.shortage(stock + more) <= more + scale
    assert demand.shortage([[stock]]).tolist() == [[approx(demand.shortage(stock))]]


@pytest.mark.parametrize("demand", DEMANDS, ids=str)
def test_sums_against_a_simulation(demand):
    draws = demand.sample(3 * 100_000, seed=1).reshape(3, -1).sum(axis=0)
    for total, sums in (
        (demand.over(3), draws),
        (demand.over(3) + nv.poisson(2), draws + nv.poisson(2).sample(100_000, 2)),
    ):
        stock = total.mean + 0.3 * total.sd
        assert total.shortage(stock) == approx(np.maximum(sums - stock, 0).mean(), abs=0.01 * total.sd)
    assert (demand.over(0).mean, demand.over(0).shortage(0)) == (0, 0)


@pytest.mark.parametrize(
    ("convolved", "known"),
    [
        (nv.as_demand(stats.gamma(2.5, scale=4)).over(6), nv.gamma(60, 240**0.5)),
        (nv.as_demand(stats.expon(scale=3)) + nv.exponential(3), nv.gamma(6, 18**0.5)),
        (nv.as_demand(stats.poisson(7)).over(5), nv.poisson(35)),
    ],
    ids=str,
)
def test_the_stated_error_of_a_convolution(convolved, known):
    stocks = np.linspace(*known.span(1e-12), 997)
    assert convolved.shortage(stocks) == approx(known.shortage(stocks), abs=1e-6 * known.sd, rel=0)


def test_far_tails_keep_their_digits():
    assert nv.exponential(1).shortage(200) == approx(np.exp(-200), rel=1e-9, abs=0)
    tail = integrate.quad(stats.norm.sf, 12, 20, epsabs=0)[0]
    assert (nv.normal(50, 1).shortage(62), nv.normal(50, 1).leftover(38)) == approx((tail, tail), rel=1e-8, abs=0)


def test_a_normal_below_zero_is_right_and_warns():
    with pytest.warns(eq.EquilibriaWarning, match="15.9%"):
        demand = nv.normal(0.5, 0.5)
    assert demand.shortage(0.2) == approx(expectation(stats.norm(0.5, 0.5), beyond(0.2)))


def test_moments_bound_every_distribution():
    stocks = np.linspace(0, 60, 50)
    assert (nv.moments(10, 6).shortage(stocks) >= nv.gamma(10, 6).shortage(stocks)).all()
    with pytest.raises(eq.InputError, match="no cdf"):
        nv.moments(10, 6).cdf(1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("norml(1,2)", "Did you mean normal"),
        ("normal(1)", "does not fit"),
        ("normal(1,-2)", "at least 0"),
        ("discrete(1:0.5)", "sum to 0.5"),
        ("negative_binomial(9,2)", "square root"),
        ("history(missing.csv)", "missing.csv cannot be read"),
        ("__import__('os')", "no demand"),
    ],
)
def test_bad_text(text, cause):
    with pytest.raises(eq.InputError, match=cause):
        nv.as_demand(text)


@pytest.mark.parametrize("sales", [[], [1, float("nan")], [1, -2], [[1, 2], [3, 4]], ["many"]])
def test_bad_histories(sales):
    with pytest.raises(eq.InputError):
        nv.history(sales)


@pytest.mark.parametrize(("own", "other"), [(3, 1), (4, 4), (5, 2), (0, 5)])
def test_the_stated_error_of_overflow(own, other):
    (first, _), (second, twin) = PAIRS[own], PAIRS[other]
    stock, level = first.mean + first.sd / 3, second.mean

    def shortage(values):
        return first.shortage(stock - 0.8 * np.maximum(values - level, 0))

    shortage.kink = level
    assert nv.Overflow(first, second, 0.8).shortage(stock, level) == approx(
        expectation(twin, shortage), abs=1e-6 * first.sd
    )


def test_the_stated_error_of_smoothing():
    demand = nv.history(np.random.default_rng(0).gamma(4, 5, 600))
    stocks = np.linspace(0, 70, 30)[:, None]
    smoothed, exact = (nv.Overflow(demand, demand, exact=exact) for exact in (False, True))
    assert smoothed.notes
    assert smoothed.shortage(stocks, stocks.T) == approx(exact.shortage(stocks, stocks.T), abs=1e-3 * demand.sd)


def test_a_histogram_with_an_empty_bin():
    demand = nv.as_demand(stats.rv_histogram(([1, 0, 3], [0, 1, 99, 100]), density=False))
    assert demand.shortage([0.5, 50, 99.5]) == approx([0.75 * 99 + 0.25 / 8, 0.75 * 49.5, 0.75 / 8], abs=1e-7)


def test_a_count_shifted_by_a_fraction():
    shifted, stocks = nv.as_demand(stats.poisson(5, loc=0.1)), np.linspace(0, 15, 31)
    assert shifted.shortage(stocks) == approx(nv.poisson(5).shortage(stocks - 0.1), abs=1e-12)


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs SciPy 1.16")
def test_scipys_newer_distributions():
    stocks, modes = np.linspace(-5, 320, 66), [(20, 2), (300, 5)]
    mixture = stats.Mixture([stats.Normal(mu=mean, sigma=sd) for mean, sd in modes], weights=[0.3, 0.7])
    first, second = (nv.normal(*mode).shortage(stocks) for mode in modes)
    pairs = [
        (mixture, 0.3 * first + 0.7 * second),
        (stats.Normal(mu=20, sigma=2), first),
        (2 * stats.Normal() + 20, first),
        (stats.Binomial(n=40, p=0.3), nv.as_demand(stats.binom(40, 0.3)).shortage(stocks)),
    ]
    for distribution, shortage in pairs:
        assert nv.as_demand(distribution).shortage(stocks) == approx(shortage, abs=1e-6)
    with pytest.raises(eq.InputError, match="Normal must be frozen"):
        nv.as_demand(stats.Normal)
