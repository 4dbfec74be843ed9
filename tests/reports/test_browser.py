"""The page in a real browser: its sliders must give the numbers that `at` gives."""

import numpy as np
import pytest
from classics import market, platform
from tools import CHROMIUM, needs_browser

import equilibria as eq
import equilibria_games as games

playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
pytestmark = needs_browser

ENTRY = {"direct": {"direct": True}, "alone": {"direct": False}}


@pytest.fixture
def opened(tmp_path):
    """Opens a report. A fault in its script, or a request for anything but the file, fails the test."""
    with playwright.sync_playwright() as driver:
        browser, faults = driver.chromium.launch(executable_path=CHROMIUM), []

        def open_report(report):
            report.save(path := tmp_path / "results.html", force=True)
            page = browser.new_page(viewport={"width": 1280, "height": 800})
            page.on("pageerror", faults.append)
            page.on("request", lambda request: request.url == path.as_uri() or faults.append(request.url))
            page.goto(path.as_uri())
            return page

        yield open_report
        browser.close()
    assert not faults


def moved(page, **values):
    for name, value in values.items():
        page.locator(f'input[type=range][name="{name}"]').fill(f"{value:g}")
    return dict(
        page.eval_on_selector_all("[data-figure]", "cells => cells.map(c => [c.dataset.figure, c.textContent])")
    )


def assert_same(shown, wanted):
    for name, value in wanted.items():
        if isinstance(value, str):
            assert shown[name].endswith(value)
        elif np.isnan(value):
            assert shown[name] == "–"
        else:
            assert float(shown[name]) == pytest.approx(value, rel=1e-5, abs=1e-12)


def test_sliders_move_the_numbers_the_regime_and_the_point(opened):
    ranges, exact = {"c": (0.1, 0.9), "k": (0.2, 0.9)}, eq.characterize(market, cases=ENTRY)
    page, regimes = opened(eq.report(market, cases=ENTRY, ranges=ranges, best="payoff_retailer")), set()
    for c, k in [(0.1, 0.2), (0.9, 0.9), (0.75, 0.85), *np.random.default_rng(0).uniform(0.2, 0.9, (12, 2)).round(2)]:
        assert_same(shown := moved(page, c=c, k=k), exact.at(c=c, k=k))
        regimes.add(shown["direct.regime"])
    assert len(regimes) == 3

    moved(page, c=0.3, k=0.76)
    frame = page.locator(".drawing").first.locator("g#axes_1 > g#patch_2").bounding_box()
    point = page.locator(".marker").first.bounding_box()
    assert point["x"] + point["width"] / 2 == pytest.approx(frame["x"] + 0.25 * frame["width"], abs=2)
    assert point["y"] + point["height"] / 2 == pytest.approx(frame["y"] + 0.2 * frame["height"], abs=2)
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_a_map_is_dimmed_once_another_parameter_has_moved(opened):
    page = opened(eq.report(market, ranges={"c": (0.1, 0.9)}))
    assert "at k=0.8" in page.inner_text("figcaption") and page.locator(".marker").is_visible()
    moved(page, k=0.5)
    assert page.locator(".stale").count() == 1 and not page.locator(".marker").is_visible()


def test_a_choice_is_shown_by_its_label(opened):
    page, exact = opened(eq.report(platform)), eq.characterize(platform)
    for fee in 0.1, 0.9:
        assert_same(moved(page, fee=fee), exact.at(fee=fee))


@pytest.mark.usefixtures("few_far_sets")
def test_normal_demand_and_the_end_of_the_conditions(opened):
    page, local = opened(eq.report(games.newsvendor, ["price", "cost"])), eq.derive(games.newsvendor, ["price", "cost"])
    price, cost = local.parameters["price"], local.parameters["cost"]
    for values in {"price": 1.5 * price, "cost": cost}, {"price": price, "cost": 1.2 * cost}:
        assert_same(moved(page, **values), local.at(**values))
    page.get_by_label("value of price").fill(f"{1000 * price:g}")
    assert_same(moved(page), local.at(price=1000 * price, cost=1.2 * cost))
    assert moved(page, price=cost / 2)["order"] == "–" and "do not apply" in page.inner_text("#remark")
