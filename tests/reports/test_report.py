"""What a report holds, how it is saved, and what it does when a part fails."""

import html
import re
import sys
import time
from pathlib import Path

import pytest
from classics import cournot, deterrence, market, platform
from tools import compile_and_fit, needs_tex

import equilibria as eq
import equilibria_games as games
from equilibria.formulas.at_numbers import is_true_of

ENTRY = {"direct": {"direct": True}, "alone": {"direct": False}}
RANGES = {"c": (0.3, 0.75), "k": (0.6, 0.99)}
CLAIMS = ["direct.payoff_maker >= alone.payoff_maker", "direct.q > alone.q"]
MARKET = f"{sys.modules['classics'].__file__}:market"
HOSTILE = ["</script><b>Händler & Co", r"α_firm 50% \input{x} $^~ 가"]


@pytest.fixture(scope="module")
def paper():
    return eq.report(
        market,
        cases=ENTRY,
        ranges=RANGES,
        best="payoff_retailer",
        claims=CLAIMS,
        names={"w": "w^*", "k": "κ", "q": r"\mathbb{Q}"},
    )


@pytest.fixture(scope="module")
def echelon():
    return eq.report(games.echelon, ranges={"backorder_cost": (1, 9)}, claims=["gap < 0.06", "gap < 0.05"])


@pytest.fixture(scope="module")
def hostile():
    def model(size: float = 9, cost: float = 0):
        """<script>alert(1)</script> costs 5% of $x_1$ \\end{document}"""
        players = {HOSTILE[0]: {"x": eq.Interval(0, 20)}, HOSTILE[1]: {"pick": eq.Choices(["</script>", "a_b"])}}

        def profits(x, pick):
            return {HOSTILE[0]: (size - cost - x) * x, HOSTILE[1]: x if pick == "</script>" else -1}

        return eq.Game(profits, players, notes=["<i>note</i> & \\bad"])

    return eq.report(model, cases={"<u>one": {"cost": 1}, "{two": {"cost": 2}}, ranges={"size": (3, 12)})


def page_of(report, folder):
    report.save(folder / "page.html", force=True)
    return (folder / "page.html").read_text(encoding="utf-8")


def text_of(report, folder):
    page = re.sub(r"<(style|script|svg|nav)\b.*?</\1>", "", page_of(report, folder), flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", page)).split())


def test_the_sections_come_in_a_papers_order(paper, tmp_path):
    page = page_of(paper, tmp_path)
    assert re.findall(r"<h2[^>]*>(.*?)</h2>", page) == [
        "The model",
        "The equilibrium and the optimum",
        "The equilibrium in closed form",
        "Comparative statics",
        "Propositions",
        "Thresholds and maps",
        "How each result was checked",
    ]
    assert paper.left_out == {} and not re.search(r"""(src|href)=["']?(https?:)?//|@import|url\(["']?http""", page)


def test_a_true_claim_is_proven_and_another_gets_its_condition(paper, tmp_path):
    _, first, second, _ = text_of(paper, tmp_path).split("Proposition ")
    assert "Proof." in first and "if and only if" not in first
    assert "if and only if c > 8 − 5 κ 8" in second and "Proof." not in second


def test_the_search_and_the_formulas_are_compared(paper, tmp_path, monkeypatch):
    assert text_of(paper, tmp_path).count("The formulas give the same payoffs") == 2
    monkeypatch.setattr("equilibria.reports.in_numbers.compared", lambda *_: eq.compare(cournot(a=50)))
    assert "payoffs that the search did not find" in text_of(eq.report(cournot), tmp_path)


def test_a_game_without_formulas_gets_the_numeric_parts(echelon, tmp_path):
    text, page = text_of(echelon, tmp_path), page_of(echelon, tmp_path)
    assert "a gap of 5.67%" in text and "most elastic in retailer_share (-1.18)" in text
    assert page.count("<svg") == 3 and 'type="range"' not in page
    assert (
        "at 17 of the 17 parameter sets" in text
        and "gap < 0.05 holds in every equilibrium found at 1 of the 17" in text
    )
    assert "Proposition" not in text and "Proven" not in text


@pytest.mark.usefixtures("few_far_sets")
def test_local_formulas_are_not_called_proven(tmp_path):
    text = text_of(eq.report(games.newsvendor, "price", claims=["diff(order, price) > 0"]), tmp_path)
    assert "Their conditions are local" in text and "Claim 1." in text
    assert "Proposition " not in text and "Proven" not in text


def stag_hunt(v: float = 2):
    players = {"one": {"x": eq.Choices(0, 1)}, "two": {"y": eq.Choices(0, 1)}}
    return eq.Game(lambda x, y: {"one": v * x * y + 1 - x, "two": v * x * y + 1 - y}, players)


def inspection(fine: float = 2):
    players = {"firm": {"cheat": eq.Choices(0, 1)}, "auditor": {"audit": eq.Choices(0, 1)}}
    return eq.Game(
        lambda cheat, audit: {"firm": cheat * (1 - fine * audit), "auditor": audit * (2 * cheat - 1)}, players
    )


def oligopoly(a: float = 10, c: float = 1, n: int = 2):
    def profits(q):
        return {"firm": (a - c - q.sum(axis=-1, keepdims=True)) * q}

    return eq.Game(profits, {"firm": eq.Group(n, {"q": eq.Interval(0, a)})})


def test_with_several_equilibria_a_statement_is_of_them_all(tmp_path):
    text = text_of(eq.report(stag_hunt, ranges={"v": (1, 3)}, claims=["x == 1"]), tmp_path)
    assert "x = 1 in every pure equilibrium” never holds" in text and "there are several equilibria" in text
    assert "±" not in text.partition("Comparative statics")[2].partition("+ never falls")[0]


def test_a_statement_allows_for_values_without_a_pure_equilibrium(tmp_path):
    text = text_of(eq.report(inspection, ranges={"fine": (0, 3)}, claims=["audit == 0", "cheat == 1"]), tmp_path)
    assert "“there is a pure equilibrium, and audit = 0 in every one” never holds" in text
    assert "cheat = 1 in every pure equilibrium." in text and "no pure equilibrium was found" in text


def test_a_whole_number_is_held_in_formulas_and_swept(tmp_path):
    found = eq.report(oligopoly, ["a"], ranges={"n": (2, 4)}, claims=["q[0] <= (a - c)/4"])
    text = text_of(found, tmp_path)
    assert "In closed form, for n=2" in text and re.search(r"and for c = 1 , n = 2 , q 0 ≤", text)
    assert "at 2 of the 3 parameter sets solved. It fails at the values above." in text


def test_a_claim_in_numbers_allows_for_the_solvers_last_digits():
    figures = {"x": 3.33333335, "a": 10, "mode": "agency"}
    assert all(is_true_of(claim, figures) for claim in ("x == a/3", "x <= a/3", "mode == 'agency' and x > 3"))
    assert not any(is_true_of(claim, figures) for claim in ("x > a/3", "x == 3.333", "mode == 'resale'"))


def test_the_numbers_meet_what_is_given(tmp_path):
    text = text_of(eq.report(oligopoly, given=["c > a/2", "c < a"]), tmp_path)
    a, c = map(float, re.search(r"parameter value a (\S+) c (\S+)", text).groups())
    assert a == 10 and 5 < c < 10
    with pytest.raises(eq.InputError, match="No values were found"):
        eq.report(oligopoly, fixed={"a": 1, "c": 2}, given=["c < a"])


def test_finite_decisions_get_steps_in_place_of_elasticities(tmp_path):
    sales = [3, 5, 4, 6, 2, 5, 7, 4]
    text = text_of(eq.report(games.echelon, ["backorder_cost"], fixed={"demand": sales}), tmp_path)
    low, high = (eq.compare(games.echelon(demand=sales, backorder_cost=cost)).unique() for cost in (4.5, 5.5))
    assert f"backorder_cost ({low.gap:.2%} to {high.gap:.2%})" in text and f"{low.total:.6g} {high.total:.6g}" in text


def test_a_payoff_with_branches_says_where_its_formula_applies(tmp_path):
    text = text_of(eq.report(deterrence, ranges={"fee": (0.001, 0.1)}), tmp_path)
    assert "These formulas apply where" in text and "def profits" in text


def test_users_text_stays_text(hostile, tmp_path):
    page = page_of(hostile, tmp_path)
    assert hostile.left_out == {} and page.count("</script>") == 2 and not re.search(r"<(b>H|i>|u>|script>alert)", page)
    assert HOSTILE[0] in text_of(hostile, tmp_path)
    assert not re.search("[<>]", hostile._repr_html_().partition('srcdoc="')[2].removesuffix('"></iframe>'))


@needs_tex
@pytest.mark.parametrize("name", ["paper", "echelon", "hostile"])
@pytest.mark.filterwarnings("ignore:The plot's font")
def test_the_latex_compiles_and_fits(name, request, tmp_path):
    request.getfixturevalue(name).save(path := tmp_path / "results v1.2.tex")
    compile_and_fit(path)


def test_nothing_is_replaced_unasked(paper, tmp_path):
    (figure := tmp_path / "results-figure2.pdf").write_text("mine")
    with pytest.raises(eq.InputError, match="exists already"):
        paper.save(tmp_path / "results.tex")
    assert list(tmp_path.iterdir()) == [figure] and figure.read_text() == "mine"
    with pytest.raises(eq.InputError, match=r"\.html or \.tex"):
        paper.save(tmp_path / "results.pdf")


def test_a_part_that_fails_is_named_and_the_rest_is_kept(tmp_path):
    found = eq.report(cournot, claims=["q3 > 0", "q1 >= 0"])
    assert list(found.left_out) == ['The claim "q3 > 0"']
    assert 'names "q3"' in (text := text_of(found, tmp_path)) and "Proposition 1." in text


def test_a_part_that_runs_out_of_time_leaves_time_for_the_others(monkeypatch, tmp_path):
    def for_ever(*_):
        while True:
            time.sleep(0.01)

    monkeypatch.setattr("equilibria.reports.in_numbers.compared", for_ever)
    found = eq.report(cournot, ["a"], time_limit=12)
    assert "ran out of time" in found.left_out["The equilibrium and the optimum"] and not found._interrupted
    assert "The equilibrium in closed form" in text_of(found, tmp_path)


def test_ctrl_c_keeps_what_is_done(cli, monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("equilibria.formulas.characterizing.Question._case", interrupted)
    run = cli("report", MARKET, "--out", "results.html")
    assert run.code == 130 and "Ctrl-C" in run.out and "a gap of 28.70%" in Path("results.html").read_text("utf-8")


def test_a_default_outside_its_range_gives_way(tmp_path):
    assert 'name="fee" aria-label="fee" min="0.5" max="0.9" step="0.0001" value="0.7"' in page_of(
        eq.report(platform, ranges={"fee": (0.5, 0.9)}), tmp_path
    )


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"ranges": {"cc": (0, 1)}}, 'no parameter "cc"'),
        ({"ranges": {"c": (1, 0)}}, "from a lower value"),
        ({"ranges": [0, 1]}, "by name"),
        ({"ranges": {"c": (0, 1)}, "fixed": {"c": 0.5}}, "both a range and a fixed value"),
        ({"cases": {"one": {"drect": True}}}, 'In the case "one"'),
        ({"best": "w", "ranges": RANGES}, "best compares cases"),
        ({"best": "w", "cases": ENTRY}, "give one or two ranges"),
        ({"best": "profit", "cases": ENTRY, "ranges": RANGES}, 'best names "profit"'),
        ({"given": ["z > 0"]}, 'The assumption names "z"'),
        ({"solve_for": "z"}, 'solve_for names "z"'),
        ({"leader": "nobody"}, "nobody"),
        ({"names": {"v": "x"}}, 'names has "v"'),
        ({"rows": ["v"]}, 'rows has "v"'),
        ({"time_limit": 0}, "above 0"),
    ],
)
def test_wrong_arguments_are_refused(asked, message):
    with pytest.raises(eq.InputError, match=message):
        eq.report(market, **asked)


def test_the_command(cli):
    words = "report", MARKET, "c=0:1", "k=0.5", "direct=true,false", "--best", "payoff_maker", "--out", "results.html"
    run = cli(*words, "--claim", "direct=true.w > 0", "--rows", "w", "--json")
    assert run.code == 0 and run.json["left_out"] == {} and "Thresholds and maps" in run.json["sections"]
    assert "exists already" in cli("report", MARKET, "--out", "results.html").err
    assert cli("report", MARKET, "--claim", "x > 0", "--out", "results.html", "--force").code == 1
