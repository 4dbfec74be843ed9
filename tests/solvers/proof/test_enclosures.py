"""An enclosure of a box holds the value and the difference quotients at points inside it, against mpmath."""

import functools
import math
import operator

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

from equilibria import newsvendor as nv
from equilibria.tracing.enclosures.enclosure import BoxTrace, Enclosure
from equilibria.tracing.enclosures.jets import Jet
from equilibria.tracing.enclosures.spans import Span

mp = mpmath.mp.clone()
mp.dps = 60
BLUR = mp.mpf(10) ** -50  # mpmath's own rounding, as a share of the values.


def enclose(function, box, vector=False):
    """The function's bounds on a box of (low, high) sides: the value's, and then each slope's."""
    low, high = np.array(box, dtype=float).T[..., None, None]
    seeds = np.eye(len(box))[..., None]
    trace = BoxTrace()
    whole = Enclosure(trace, Jet(Span(low, high), Span(seeds, seeds)))
    with np.errstate(all="ignore"):
        value, slope = trace.content(function(whole) if vector else function(*whole))
    trace.finish()
    slopes = (np.broadcast_to(end, (len(box), 1)).ravel().tolist() for end in (slope.low, slope.high))
    return [(value.low.item(), value.high.item()), *zip(*slopes, strict=True)]


def assert_encloses(function, exact, box, shares, vector=False, floor=0):
    """At the box's corners and at points inside it. `exact` gives None where there is no value, and errs by `floor`."""
    (least, most), *slopes = enclose(function, box, vector)
    if math.isnan(least):
        assert np.isnan(slopes).all()
        return
    for mix in ([0] * len(box), [1] * len(box), shares):
        point = [float(np.clip(a + share * (b - a), a, b)) for (a, b), share in zip(box, mix, strict=False)]
        with np.errstate(all="ignore"):
            assert least <= (function(np.array(point)) if vector else function(*np.array(point))) <= most
        if (value := exact(*map(mp.mpf, point))) is None:
            continue
        assert least <= value + BLUR * abs(value) + floor and value - BLUR * abs(value) - floor <= most
        for dim, (low, high) in enumerate(slopes):
            for end in box[dim]:
                if end != point[dim] and not math.isnan(low):
                    if (other := exact(*map(mp.mpf, [*point[:dim], end, *point[dim + 1 :]]))) is None:
                        continue
                    step = mp.mpf(end) - point[dim]
                    blur = (BLUR * (1 + abs(value)) + floor) / abs(step)
                    assert low - blur <= (other - value) / step <= high + blur


def sides(centres):
    widths = st.sampled_from([0, 1e-15, 1e-9, 1e-4, 0.1, 1, 7])
    return st.builds(lambda x, below, above: (x - below, x + above), centres, widths, widths)


ORDINARY = sides(st.floats(-8, 8) | st.sampled_from([0, 1, -1, 0.5, math.pi / 2, math.pi, 30, -37]))
EXTREME = st.lists(st.floats(-1e300, 1e300) | st.floats(-1e-150, 1e-150), min_size=2, max_size=2).map(sorted)
SHARES = st.lists(st.floats(0, 1), min_size=3, max_size=3)


def tame(function):
    """Beyond these arguments nothing changes that floating point can show, and mpmath would be slow."""
    return lambda x: function(max(min(x, 2000), -2000))


UNARY = {
    "negative": (operator.neg, operator.neg),
    "abs": (abs, abs),
    "square": (np.square, lambda x: x * x),
    "sqrt": (np.sqrt, mp.sqrt),
    "reciprocal": (np.reciprocal, lambda x: 1 / x),
    "exp": (np.exp, tame(mp.exp)),
    "expm1": (np.expm1, tame(mp.expm1)),
    "log": (np.log, mp.log),
    "log2": (np.log2, lambda x: mp.log(x, 2)),
    "log10": (np.log10, mp.log10),
    "log1p": (np.log1p, mp.log1p),
    "sin": (np.sin, mp.sin),
    "cos": (np.cos, mp.cos),
    "tanh": (np.tanh, tame(mp.tanh)),
    "arctan": (np.arctan, mp.atan),
    "ndtr": (special.ndtr, tame(mp.ncdf)),
    "erf": (special.erf, tame(mp.erf)),
    "erfc": (special.erfc, tame(mp.erfc)),
    "expit": (special.expit, tame(lambda x: 1 / (1 + mp.exp(-x)))),
    "sign": (np.sign, mp.sign),
    "floor": (np.floor, mp.floor),
    "ceil": (np.ceil, mp.ceil),
    "rint": (np.rint, mp.nint),
    "clip": (lambda x: np.clip(x, -1, 0.5), lambda x: min(max(x, -1), 0.5)),
    "clip by name": (lambda x: np.clip(x, a_min=0, a_max=None), lambda x: max(x, 0)),
    "interp": (lambda x: np.interp(x, [0, 1, 3], [1, 4, 0]), lambda x: min(1 + 3 * max(x, 0), 6 - 2 * min(x, 3))),
    "2 ** x": (lambda x: 2.0**x, tame(lambda x: 2**x)),
    **{f"x ** {p}": (lambda x, p=p: x**p, lambda x, p=p: x**p) for p in (0, 1, 2, 3, 4, -1, -2, 0.5, 0.1, 1.7, -0.3)},
}
BINARY = {
    **{f.__name__: (f, f) for f in (operator.add, operator.sub, operator.mul, operator.truediv)},
    **{
        f.__name__: (lambda x, y, f=f: 1.0 * f(x, y), lambda x, y, f=f: mp.mpf(int(f(x, y))))
        for f in (operator.lt, operator.le, operator.gt, operator.ge, operator.eq, operator.ne)
    },
    "minimum": (np.minimum, min),
    "maximum": (np.maximum, max),
    "where": (lambda x, y: np.where(x < 0.5, y, x), lambda x, y: y if x < 0.5 else x),
    "where a number": (lambda x, y: np.where(x, y, 2), lambda x, y: y if x else mp.mpf(2)),
    "logic": (
        lambda x, y: np.where((x > 0) & ~(y > 1) | (x < y), x, -y),
        lambda x, y: x if (x > 0 and not y > 1) or x < y else -y,
    ),
}


def finite(function):
    """A number that overflows counts as infinite, as it does in NumPy, and so has no exact value. Nor has a pole."""

    def checked(*arguments):
        try:
            value = None if None in arguments else function(*arguments)
        except ZeroDivisionError:
            return None
        return value if value is not None and not isinstance(value, mp.mpc) and abs(value) < 1e308 else None

    return checked


@pytest.mark.parametrize("name", UNARY)
@settings(max_examples=40)
@given(ORDINARY | EXTREME, SHARES)
def test_functions_of_one_number(name, side, shares):
    assert_encloses(UNARY[name][0], finite(UNARY[name][1]), [side], shares)


@pytest.mark.parametrize("name", BINARY)
@settings(max_examples=40)
@given(ORDINARY | EXTREME, ORDINARY | EXTREME, SHARES)
def test_functions_of_two_numbers(name, first, second, shares):
    assert_encloses(BINARY[name][0], finite(BINARY[name][1]), [first, second], shares)


@given(ORDINARY, ORDINARY, SHARES)
def test_a_varying_exponent(base, exponent, shares):
    assert_encloses(operator.pow, finite(operator.pow), [base, exponent], shares)


def applied(pair, *parts):
    ours, exact = pair[0], finite(pair[1])
    return lambda *x: ours(*(part[0](*x) for part in parts)), lambda *x: exact(*(part[1](*x) for part in parts))


EXPRESSIONS = st.recursive(
    st.sampled_from([(f, f) for f in (lambda x, y: x, lambda x, y: y, lambda x, y: 0.3 * x - y + 0.1)]),
    lambda parts: (
        st.builds(applied, st.sampled_from(list(UNARY.values())), parts)
        | st.builds(applied, st.sampled_from(list(BINARY.values())), parts, parts)
    ),
    max_leaves=5,
)


@settings(max_examples=400)
@given(EXPRESSIONS, ORDINARY, ORDINARY, SHARES)
def test_random_expressions(expression, first, second, shares):
    assert_encloses(*expression, [first, second], shares)


MATRIX = np.array([[1.0, -2, 0.5], [0, 3, 0.1], [4, 1, -1]])
ON_VECTORS = {
    "sum": lambda q: (q * q[::-1]).sum(axis=-1),
    "keepdims": lambda q: ((9 - q.sum(axis=-1, keepdims=True)) * q)[..., 1],
    "mean": lambda q: np.mean(q[..., None] * np.array([1, 2, 4.0])),
    "prod": lambda q: q.prod(),
    "max and min": lambda q: q.max() - np.min(q * MATRIX, axis=0)[1],
    "matrix on the left": lambda q: q @ (MATRIX @ q),
    "matrix on the right": lambda q: np.dot(q @ MATRIX[:, :2], [1, -1]),
    "two matrices": lambda q: ((q * MATRIX) @ (MATRIX - q).T)[2, 0],
    "moves": lambda q: (np.roll(q, 1) * np.concatenate([q[[2, 0]], [5]])).reshape(3, 1).sum(axis=(0, 1)),
    "unpacking": lambda q: sum(a * b for a, b in zip(q, np.stack([q[1], q[2], q[2]]), strict=True)),
    "exponents": lambda q: (q ** np.array([2, 3, 1])).sum(),
}


@pytest.mark.parametrize("name", ON_VECTORS)
@settings(max_examples=15)
@given(st.lists(ORDINARY, min_size=3, max_size=3), SHARES)
def test_vectors(name, box, shares):
    function = ON_VECTORS[name]
    assert not math.isnan(enclose(function, box, vector=True)[0][0])
    assert_encloses(function, lambda *q: function(np.array(q, dtype=object)), box, shares, vector=True)


def test_underflow_is_not_taken_for_zero():
    (least, most), (gentlest, steepest) = enclose(lambda x: x * 1e-200 * 1e-200 * 1e300 * 1e100, [(1, 2)])
    assert least <= 1 and most >= 2 and gentlest <= 1 <= steepest


def test_a_slope_that_overflows_is_unknown():
    assert np.isnan(enclose(lambda x: (x * 1e-200) ** -1 * 1e-200, [(1, 2)])[1]).all()


def test_a_jump_in_one_decision_leaves_the_slope_in_another():
    _, in_x, in_y = enclose(lambda x, y: np.where(y > 0, x, 2 * x) + np.sqrt(y), [(1, 2), (0, 1)])
    assert in_x == pytest.approx((1, 2)) and np.isnan(in_y).all()


def normal_tails(mean, sd):
    return lambda q: (mp.ncdf((mean - q) / sd), sd * mp.npdf((q - mean) / sd) - (q - mean) * mp.ncdf((mean - q) / sd))


def biased_tails(mean, above):
    return functools.cache(lambda q: (above(q, 0), mean * above(q, 1) - q * above(q, 0)))


def gamma_tails(demand):
    shape, scale = mp.mpf(demand.shape), mp.mpf(demand.scale)
    return biased_tails(shape * scale, lambda q, b: mp.gammainc(shape + b, max(q, 0) / scale, regularized=True))


def lognormal_tails(demand):
    mean, sigma = demand.mean, mp.mpf(demand.sigma)
    return biased_tails(mean, lambda q, b: mp.ncdf((b - 0.5) * sigma - mp.log(q / mean) / sigma) if q > 0 else 1)


def listed_tails(chances):
    return functools.cache(lambda q: [mp.fsum(p * (x - q) ** k for x, p in chances.items() if x > q) for k in (0, 1)])


def uniform_tails(q):
    inside = min(max(q, 2), 10)
    return (10 - inside) / mp.mpf(8), (10 - inside) ** 2 / mp.mpf(16) + max(2 - q, 0)


# For each demand, P(D > q) and E(D − q)⁺.
DEMANDS = [
    (nv.normal(100, 20), normal_tails(100, 20)),
    (nv.normal(1e6, 0.5), normal_tails(1e6, 0.5)),
    (nv.uniform(2, 10), uniform_tails),
    *((d, gamma_tails(d)) for d in (nv.exponential(5), nv.gamma(100, 30), nv.gamma(1, 3), nv.gamma(400, 10))),
    (nv.exponential(5) + 2, lambda q: gamma_tails(nv.exponential(5))(q - 2)),
    *((d, lognormal_tails(d)) for d in (nv.lognormal(10, 15), nv.lognormal(200, 1))),
    (nv.discrete({1: 0.25, 2.5: 0.5, 7: 0.25}), listed_tails({1: 0.25, 2.5: 0.5, 7: 0.25})),
    (nv.poisson(4), listed_tails({k: mp.exp(-4) * 4**k / mp.factorial(k) for k in range(100)})),
    (nv.negative_binomial(4, 4), listed_tails({
        k: mp.binomial(k + mp.mpf(1) / 3, k) * mp.mpf(0.25) ** (mp.mpf(4) / 3) * mp.mpf(0.75) ** k for k in range(500)
    })),
    (nv.moments(10, 3), lambda q: (None, (mp.hypot(3, q - 10) - q + 10) / 2)),
]  # fmt: skip


@pytest.mark.parametrize(("demand", "tails"), DEMANDS, ids=[str(demand) for demand, _ in DEMANDS])
@settings(max_examples=8)
@given(sides(st.floats(-6, 9)), SHARES)
def test_demands(demand, tails, scores, shares):
    box, mean = [[demand.mean + demand.sd * z for z in scores]], tails(mp.mpf(-1e9))[1] - 1e9
    mean = demand.mean if demand.family == "moments" else mean
    exact = {
        "shortage": lambda q: tails(q)[1],
        "leftover": lambda q: q - mean + tails(q)[1],
        "sales": lambda q: mean - tails(q)[1],
        "sf": lambda q: tails(q)[0],
        "cdf": lambda q: 1 - tails(q)[0],
    }
    for name in list(exact)[: 3 if demand.family == "moments" else None]:
        assert not math.isnan(enclose(getattr(demand, name), box)[0][0])
        assert_encloses(getattr(demand, name), exact[name], box, shares, floor=1e-40)


def test_a_narrow_gamma_is_as_accurate_as_is_allowed_for():
    demand = nv.gamma(290, 1)
    for stock in (284.0, 285.4, 290.0, 294.6):
        (least, most), _ = enclose(demand.shortage, [(stock, stock)])
        assert least <= gamma_tails(demand)(mp.mpf(stock))[1] <= most


def assert_holds_ordinary_values(function, box, shares):
    """For what is built on the demands, whose own rounding is tested above."""
    (least, most), *slopes = enclose(function, box)
    point = [min(low + share * (high - low), high) for (low, high), share in zip(box, shares, strict=False)]
    value = function(*point)
    assert least <= value <= most
    for dim, (low, high) in enumerate(slopes):
        for end in box[dim]:
            if abs(step := end - point[dim]) > 1e-6 and not math.isnan(low):
                rise = function(*point[:dim], end, *point[dim + 1 :]) - value
                assert low - 1e-12 / abs(step) <= rise / step <= high + 1e-12 / abs(step)


LEVELS = sides(st.floats(0, 25))
NORMALS = nv.normal(10, 2), nv.normal(8, 3)


@pytest.mark.parametrize("demand", [NORMALS[0], nv.gamma(10, 4), nv.poisson(9)], ids=str)
@settings(max_examples=20)
@given(LEVELS, SHARES)
def test_effects(demand, side, shares):
    for effect in (
        lambda q: nv.yield_sales(demand, q, 1),
        lambda q: nv.balking_sales(demand, q, [6, 2], [0.8, 0.5]),
        lambda q: nv.stockout_probability(demand, q, thresholds=4, sale_rates=0.5),
        lambda q: nv.expected_returns(demand, q, 0.1, 0.3),
    ):
        assert_holds_ordinary_values(effect, [side], shares)


@settings(max_examples=60)
@given(st.sampled_from([-1, -0.95, -0.5, 0, 0.3, 0.99, 1]), st.sampled_from([0.01, 0.5, 1]), LEVELS, LEVELS, SHARES)
def test_overflow(correlation, rate, stock, level, shares):
    overflow = nv.Overflow(*NORMALS, rate, correlation)
    for figure in (overflow.shortage, overflow.cdf, lambda q, s: nv.balking_sales(overflow.given(s), q, 3, 0.5)):
        assert_holds_ordinary_values(figure, [stock, level], shares)


@pytest.mark.parametrize(("correlation", "stock", "level"), [(0, 11, 7), (0.6, 10, 8), (-0.95, 14, 2), (0.99, 7, 12)])
def test_overflow_against_an_integral(correlation, stock, level):
    overflow, spread = nv.Overflow(*NORMALS, 0.8, correlation), 2 * mp.sqrt(1 - mp.mpf(correlation) ** 2)

    def given_other(z, figure):
        mean = 10 + 2 * mp.mpf(correlation) * z + 0.8 * max(8 + 3 * z - level, 0)
        return mp.npdf(z) * normal_tails(mean, spread)(stock)[figure]

    breaks = sorted([-10, -3, -2, -1, 0, 1, 3, 10, mp.mpf(level - 8) / 3])
    with mp.workdps(20):
        above, shortage = (mp.quad(lambda z, k=k: given_other(z, k), breaks) for k in (0, 1))
    (least, most), (steepest, gentlest), _ = enclose(overflow.shortage, [(stock, stock), (level, level)])
    assert least <= shortage <= most < least + 1e-10
    assert steepest <= -above <= gentlest < steepest + 1e-10
