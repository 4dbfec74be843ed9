"""A picture of a sweep's table: lines for one varied parameter, and heat maps for two."""

import math
from typing import Any

import numpy as np

from equilibria.display.figures import COLOUR_MAP, name_ticks, new_figure, styles, tidy, words
from equilibria.errors import InputError

_MOST_DECISIONS = 6
_MOST_PAYOFFS = 4
_FLAT = 1e-7  # Figures that differ by less than this share differ only by their errors.
_DECADES = 100  # Positive values this many times apart, and nearer even in ratios, get a logarithmic axis.


def plot_sweep(table: Any) -> list[Any]:
    """Draw the DataFrame of `sweep`, and return the matplotlib axes.

    Each decision gets a panel, beside the optimum's if the sweep compared them, and so do the gap and the payoffs.
    With more than two varied parameters, the sets are shown in their order.
    """
    return draw_sweep(table, new_figure())


def draw_sweep(table: Any, figure: Any) -> list[Any]:
    columns = list(getattr(table, "columns", ()))
    if not {"status", "kind"} <= set(columns):
        raise InputError("plot_sweep needs the table that sweep returns.")
    inputs, after = columns[: columns.index("status")], columns[columns.index("kind") + 1 :]
    payoffs = [name for name in after if name.startswith("payoff_")]
    if not payoffs or table[payoffs[0]].isna().all():
        raise InputError("There is nothing to plot: no set has an equilibrium.")
    table = table.infer_objects()
    shown = [name for name in after[: after.index(payoffs[0])] if table[name].dtype.kind in "iuf"]
    table = _without_free(table, after[-1])
    shown = [name for name in shown if name in table]
    if len(shown) > _MOST_DECISIONS and any(name.endswith("]") for name in shown):
        table, shown = _with_means(table, shown)
    if len(payoffs) > _MOST_PAYOFFS:
        table, payoffs = table.assign(mean_payoff=table[payoffs].mean(axis=1)), ["mean_payoff"]
    gap = ["gap"] if "gap" in after else []
    shown = [*shown[:_MOST_DECISIONS], *gap, *payoffs]
    axes = {name: _positions(table[name]) for name in inputs if table[name].astype(str).nunique() > 1}
    if len(axes) == 2 and math.prod(len(values) for _, values in axes.values()) <= len(table):
        return _heat_maps(figure, table, axes, shown)
    if len(axes) != 1:
        sets = table[inputs].astype(str)
        number = (sets != sets.shift()).any(axis=1).cumsum().to_numpy() - bool(inputs)
        names = next((own for index, own in axes.values() if isinstance(own[0], str) and (index == number).all()), None)
        axes = {"set": (number, names or [str(k + 1) for k in range(number[-1] + 1)])}
    return _lines(figure, table, *next(iter(axes.items())), shown)


def _without_free(table: Any, last: str) -> Any:
    """A free decision has no value to show, in the rows where the last column names it."""
    if last not in ("free", "free_free") or table[last].dtype.kind in "biuf":
        return table
    free = table[last].fillna("").str.split(" ")
    for name in {name for names in free for name in names} & set(table.columns):
        if table[name].dtype.kind in "iuf":
            table = table.assign(**{name: table[name].mask([name in names for names in free])})
            table = table if table[name].notna().any() else table.drop(columns=name)
    return table


def _with_means(table: Any, names: list[str]) -> tuple[Any, list[str]]:
    """The table with the mean of each array's elements, and the names with those in place of the elements."""
    arrays: dict[str, list[str]] = {}
    for name in names:
        arrays.setdefault(f"mean {name.rpartition('[')[0]}" if name.endswith("]") else name, []).append(name)
    means = {
        prefix + mean: table[[prefix + name for name in own]].mean(axis=1)
        for mean, own in arrays.items()
        for prefix in ("", "optimum_")
        if prefix + own[0] in table
    }
    return table.assign(**means), list(arrays)


def _positions(column: Any) -> tuple[np.ndarray, list[Any]]:
    """Each row's place among the column's distinct values: numbers ascending, and text as it comes."""
    numeric = column.dtype.kind in "iuf" and column.notna().all()
    index, values = (column if numeric else column.map(str)).factorize(sort=numeric)
    return index, values.tolist()


def _panels(figure: Any, count: int, across: int) -> list[Any]:
    down = math.ceil(count / across)
    figure.set_size_inches(max(4.2 * across, 5.5), 3.4 * down + 0.3)
    return [figure.add_subplot(down, across, k + 1) for k in range(count)]


def _title(name: str) -> str:
    if name.startswith("payoff_"):
        return f"payoff of {name.removeprefix('payoff_')}"
    return "gap to the optimum (%)" if name == "gap" else name


def _numbers(table: Any, name: str) -> Any:
    return table[name].astype(float) * (100 if name == "gap" else 1)


def _limits(values: np.ndarray) -> tuple[float, float]:
    """The least and the greatest, or room around them where a scale would show nothing but their errors."""
    low, high = values.min(), values.max()
    margin = 0.05 * abs(high) if high - low <= _FLAT * abs(high) else 0
    return low - margin, high + margin


def _in_ratios(x: np.ndarray) -> bool:
    if len(x) < 3 or not 0 < _DECADES * x[0] <= x[-1]:
        return False
    steps, ratios = np.diff(x), np.diff(np.log(x))
    return bool(ratios.max() / ratios.sum() < steps.max() / steps.sum())


def _branches(x: np.ndarray, sets: Any, *, several: bool) -> tuple[np.ndarray, np.ndarray]:
    """Lines through the lowest and the highest, broken where the number of equilibria changes: there they may jump."""
    breaks = np.flatnonzero(np.diff(sets.size())) + 1 if several else np.zeros(0, dtype=int)
    ends = [np.insert(end.to_numpy(), breaks, np.nan) for end in (sets.min(), sets.max())]
    return np.insert(x.astype(float), breaks, np.nan), np.transpose(ends)


def _lines(
    figure: Any, table: Any, varied: str, positions: tuple[np.ndarray, list[Any]], shown: list[str]
) -> list[Any]:
    index, values = positions
    panels = _panels(figure, len(shown), 2 if len(shown) == 4 else min(len(shown), 3))
    named = isinstance(values[0], str)
    x = np.arange(len(values)) if named else np.array(values)
    mixed = (table["kind"] == "mixed").to_numpy()
    for ax, name in zip(panels, shown, strict=True):
        for series, column, style in zip(("equilibrium", "optimum"), (name, f"optimum_{name}"), styles(), strict=False):
            if column not in table:
                continue
            y = _numbers(table, column)
            if not named:
                ax.plot(*_branches(x, y.groupby(index), several=series == "equilibrium"), **style)
            dots = {
                "marker": "s" if series == "optimum" else "o",
                "markersize": 4 if len(x) <= 60 else 1.5,
                "color": style["color"],
            }
            plain = ~mixed | (series == "optimum")
            if plain.any():
                ax.plot(x[index][plain], y[plain], linestyle="none", label=series, **dots)
            if not plain.all():
                ax.plot(
                    x[index][mixed], y[mixed], linestyle="none", label="mixed (mean)", markerfacecolor="white", **dots
                )
        if named:
            name_ticks(ax.xaxis, values)
        elif _in_ratios(x):
            ax.set_xscale("log")
        if np.isfinite(span := ax.dataLim.intervaly).all() and _limits(span) != tuple(span):
            ax.set_ylim(_limits(span))
        tidy(ax, varied, _title(name))
    figure.legend(*panels[0].get_legend_handles_labels(), frameon=False, loc="outside lower center", ncols=3)
    return panels


def _heat_maps(figure: Any, table: Any, axes: dict[str, Any], shown: list[str]) -> list[Any]:
    (y_name, (rows, y_values)), (x_name, (columns, x_values)) = axes.items()
    pairs = [[column for column in (name, f"optimum_{name}") if column in table] for name in shown]
    count = sum(map(len, pairs))
    panels = _panels(figure, count, min(count, 2))
    counts = np.zeros((len(y_values), len(x_values)))
    np.add.at(counts, (rows, columns), 1)
    for ax, (column, pair) in zip(panels, ((column, own) for own in pairs for column in own), strict=True):
        cells = np.full(counts.shape, np.nan)
        np.fmax.at(cells, (rows, columns), _numbers(table, column).to_numpy())
        both = np.concatenate([_numbers(table, each).dropna() for each in pair])
        limits = dict(zip(("vmin", "vmax"), _limits(both), strict=True)) if len(both) else {}
        image = ax.imshow(cells, cmap=COLOUR_MAP, origin="lower", aspect="auto", interpolation="nearest", **limits)
        figure.colorbar(image, ax=ax)
        if not column.startswith("optimum_"):
            ax.plot(*np.nonzero(counts > 1)[::-1], "o", markersize=3, color="black", markerfacecolor="white")
        name_ticks(ax.xaxis, x_values)
        name_ticks(ax.yaxis, y_values)
        ax.set(xlabel=words(x_name), ylabel=words(y_name), title=words(_title(column)))
    remarks = []
    if (counts > 1).any():
        remarks.append("A dot marks several equilibria; the highest value is shown.")
    if (table["kind"] == "mixed").any():
        remarks.append("Mixed equilibria are shown by their means.")
    if table["kind"].isna().any():
        remarks.append("White cells have no answer.")
    if remarks:
        figure.supxlabel("\n".join(remarks), fontsize="small")
    return panels
