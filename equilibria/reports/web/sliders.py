"""The sliders, the table that they move, and the formulas as data for `sliders.js`."""

import json
import math
from collections.abc import Callable, Sequence
from html import escape
from typing import Any

from equilibria.formulas.record import Formulas
from equilibria.reports.document import Explorer, Slider
from equilibria.reports.request import prefix_of
from equilibria.results.layout import cell
from equilibria.tracing.symbols.numbers import ROUNDING
from equilibria.tracing.symbols.terms import Inequality

_STEP_DIGITS = 3  # A slider has at least 10 to this power steps.


def panel_of(explorer: Explorer, symbol: Callable[[str], str]) -> str:
    """`symbol` gives a name's MathML."""
    sliders = "".join(_slider(slider, symbol(slider.name)) for slider in explorer.sliders)
    cases = list(explorer.regimes)

    def row(label: str, figure: str) -> str:
        cells = "".join(f'<td data-figure="{escape(prefix_of(case) + figure)}"></td>' for case in cases)
        return f'<tr><th scope="row">{label}</th>{cells}</tr>'

    header = "".join(f"<th>{escape(case or 'value')}</th>" for case in cases)
    rows = [row("regime", "regime"), *(row(symbol(figure), figure) for figure in explorer.figures)]
    table = f'<table class="numbers"><thead><tr><th></th>{header}</tr></thead><tbody>{"".join(rows)}</tbody></table>'
    data = json.dumps(_data(explorer), allow_nan=False).replace("<", r"\u003c")
    return (
        f'<div class="panel"><div class="sliders">{sliders}</div>{table}<p class="aside" id="remark"></p>'
        f'<script type="application/json" id="formulas">{data}</script></div>'
    )


def _slider(slider: Slider, label: str) -> str:
    """The box holds the value, since a slider can only stand on its steps."""
    step = 10.0 ** (math.floor(math.log10(slider.high - slider.low)) - _STEP_DIGITS)
    name = escape(slider.name)
    return (
        f'<span>{label}</span><input type="range" name="{name}" aria-label="{name}" min="{slider.low:.15g}" '
        f'max="{slider.high:.15g}" step="{step:g}" value="{slider.value:.15g}" autocomplete="off">'
        f'<input type="number" aria-label="value of {name}" step="any" value="{slider.value:.15g}" autocomplete="off">'
    )


def _data(explorer: Explorer) -> dict[str, Any]:
    cases = [
        {"prefix": prefix_of(case), "regimes": [_regime(number, regime) for number, regime in enumerate(regimes, 1)]}
        for case, regimes in explorer.regimes.items()
    ]
    return {"rounding": ROUNDING, "cases": cases}


def _regime(number: int, regime: Formulas) -> dict[str, Any]:
    """What `at` goes by."""
    checker = regime._confirmed
    return {
        "name": f"{number}: {cell(regime.name)}" if regime.name else "as above",
        "conditions": _inequalities(checker.domain.conditions),
        "alternatives": [_inequalities(conditions) for conditions in checker.domain.alternatives],
        "figures": [[name, _tree(formula)] for name, formula in checker.figures.items()],
        "labels": [[name, cell(label)] for name, label in checker.labels.items()],
    }


def _inequalities(conditions: Sequence[Inequality]) -> list[Any]:
    return [[_tree(slack), bool(strict)] for slack, strict in conditions]


def _tree(formula: Any) -> Any:
    """A number, a parameter's name, or a function's name and its arguments. Nothing in it is run as code."""
    if formula.is_Symbol:
        return formula.name
    if not formula.args:
        return float(formula) if formula.is_real else None
    return [formula.func.__name__, *map(_tree, formula.args)]
