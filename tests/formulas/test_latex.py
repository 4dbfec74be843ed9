"""Formulas for a paper: they compile without packages, fit the page, and mean what they seem to."""

import re

import numpy as np
import pytest
import sympy
from classics import Positive, cournot, encroachment, market
from tools import compile_and_fit, needs_tex

import equilibria as eq
import equilibria_games as games
from equilibria.formulas.typesetting.lines import lines_of
from equilibria.formulas.typesetting.symbols import Symbols
from equilibria.formulas.typesetting.widths import width_of
from equilibria.formulas.typesetting.words import for_pdflatex, prose

ENTRY = {"direct": {"direct": True}, "alone": {"direct": False}}
NAMES = ["</script><b>Händler & Co", r"α_firm 50% \input{x} $ ą 가"]


def odd_names(e: float = 2, c1: float = 1, c_1: float = 0.5, α: float = 0.3, größe: Positive = 9):
    def profits(x, y):
        price = größe - x - y
        return {NAMES[0]: (price - c1) * x * np.exp(α) + np.arctan(e), NAMES[1]: (price - c_1) * y * e}

    players = {NAMES[0]: {"x": eq.Interval(0, 20)}, NAMES[1]: {"y": eq.Interval(0, 20)}}
    return eq.Game(profits, players, notes=["<img src=x> costs $5 or $6, *not* [this](x)"])


@pytest.fixture(scope="module")
def odd():
    return eq.derive(odd_names)


@pytest.fixture(scope="module")
def both():
    return eq.characterize(market, cases=ENTRY)


def document(folder, text, size="10pt"):
    (path := folder / "table.tex").write_text(
        f"\\documentclass[{size}]{{article}}\\begin{{document}}\n{text}\n\\end{{document}}", encoding="utf-8"
    )
    return path


@needs_tex
@pytest.mark.usefixtures("few_far_sets")
@pytest.mark.parametrize("size", ["10pt", "12pt"])
def test_tables_compile_and_fit(tmp_path, odd, both, size):
    gains = both.when("direct.payoff_retailer > alone.payoff_retailer")
    tables = [found.latex() for found in (odd, both, gains, eq.derive(games.newsvendor), eq.derive(games.contract))]
    compile_and_fit(document(tmp_path, "\n\n".join(tables), size))


@needs_tex
def test_any_character_compiles_as_text(tmp_path):
    characters = [chr(code) for code in (*range(0x530), *range(0x2000, 0x2300), 0xAC00, 0x1F600)]
    paragraphs = (f"{prose(f'a{c}b')} ${for_pdflatex(f'a{c}b', 'it')}_{{{for_pdflatex(c, 'rm')}}}$" for c in characters)
    compile_and_fit(document(tmp_path, "\n\n".join(paragraphs)))


def test_no_two_names_look_alike(odd):
    names = ["c1", "c_1", "c[1]", "lam", "lambda_", "λ", "pi", "payoff_a", "pi_a"]
    symbols = Symbols(names, constants=[r"\pi"])
    assert len({symbols[name] for name in names} - {r"\pi"}) == len(names)
    assert symbols["c_1"] == "c_{1}" and symbols["λ"] == r"\lambda"
    assert r"\exp\left(\alpha\right)" in odd.latex() and "e^" not in odd.latex()


def test_words_are_not_run_together():
    price, unit_cost, q = sympy.symbols("price unit_cost q")
    assert lines_of(price * unit_cost * q, Symbols([]), 40) == [r"\mathit{price} \cdot q \cdot \mathit{unit\_cost}"]


def read_back(lines):
    """The formula that broken lines spell, for one-letter symbols."""
    text = re.sub(r"\\quad \{\}|\\big[lr]|\\left|\\right|\\big", "", " ".join(lines)).replace(r"\cdot", "*")
    text = text.replace(r"\ln", "log")
    for _ in range(4):  # From the innermost braces outward.
        text = re.sub(r"\^\{([^{}]*)\}", r"**(\1)", text)
        text = re.sub(r"log\{([^{}]*)\}", r"log\1", text)
        text = re.sub(r"\\frac\{([^{}]*)\}\{([^{}]*)\}", r"((\1)/(\2))", text)
    return sympy.parse_expr(text, transformations="all")


@pytest.mark.parametrize("seed", range(20))
def test_a_broken_formula_is_the_same_formula(seed):
    random, letters = np.random.default_rng(seed), sympy.symbols("a b c d")

    def polynomial():
        return sum(int(random.integers(-9, 9)) * sympy.prod(random.choice(letters, 2)) for _ in range(5)) + 1

    formula = (
        -3 * polynomial() * polynomial() ** 2 / (7 * polynomial()) - sympy.log(polynomial() ** 2) / polynomial() ** 3
    )
    lines, point = lines_of(formula, Symbols([]), 14), dict(zip(letters, random.uniform(1, 2, 4), strict=True))
    assert len(lines) > 3 and max(map(width_of, lines)) <= 14
    assert float(read_back(lines).subs(point)) == pytest.approx(float(formula.subs(point)))


def test_users_choose_symbols_and_rows(both):
    table = both.latex(names={"w": "w^*", "retailer": "r", "k": r"\kappa"}, rows=["payoff_retailer", "w"])
    labels = re.findall(r"^(\S+) &", table, re.MULTILINE)
    assert labels[:2] == [r"\pi_{r}", "w^*"] and "q" not in labels and r"\kappa" in table


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"names": {"ww": "w"}}, "no figure, parameter or player"),
        ({"names": {"w": "w^{*"}}, "matching braces"),
        ({"names": {"w": "$w$"}}, "cannot stand"),
        ({"names": {"w": "w_a_b"}}, "cannot stand"),
        ({"names": {"w": "가"}}, "cannot stand"),
        ({"names": {"w": "x", "q": "x"}}, "the same symbol"),
        ({"names": ["w"]}, "must map"),
        ({"rows": ["payof_maker"]}, "Did you mean payoff_maker"),
        ({"rows": []}, "must be a list"),
    ],
)
def test_wrong_names_and_rows_are_refused(both, asked, message):
    with pytest.raises(eq.InputError, match=message):
        both.latex(**asked)


def test_the_cases_share_their_abbreviations():
    table = eq.characterize(games.contract, cases={"plain": {"buyback": 0}, "shared": {"revenue_share": 0}}).latex()
    defined = re.findall(r"\\displaystyle ([A-Z]) = ", table)
    assert defined and len(defined) == len(set(defined))


def test_a_notebook_shows_notes_as_text(odd):
    prose_alone = re.sub(r"\$\$.*?\$\$|</?span>", "", odd._repr_markdown_(), flags=re.DOTALL)
    assert "img src=x" in prose_alone and not re.search(r"[<$[]|\*not", prose_alone)
    assert "</script>" not in odd._repr_markdown_()


def test_a_proof_gives_the_factors_and_their_signs(both):
    [step] = eq.derive(encroachment).test("payoff_maker <= a^2/4").proof.steps
    a, c = sympy.symbols("a c", real=True)
    assert sympy.expand(step.difference - c * (6 * a - 7 * c) / 12) == 0 and step.follows
    assert {(sign.lhs, sign.rel_op) for sign in step.signs} == {(c, ">="), (6 * a - 7 * c, ">")}
    assert len(both.test("direct.payoff_maker >= 0", given=["c < 1/2"]).proof.steps) == 1
    assert both.test("direct.q > 1").proof is None


def test_a_proof_admits_where_the_factors_do_not_settle_it():
    found = eq.derive(cournot)
    [step] = found.test("(c1 - 1)*(c2 - 1) >= 0", given=["c1 == c2"]).proof.steps
    assert not step.follows and not step.signs
