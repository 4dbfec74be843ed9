"""A picture of a sweep's table: lines or heat maps, in a panel for each figure and each further parameter."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from equilibria.display.canvas import COLOUR_MAP, label, name_ticks, new_figure, styles, tidy, words
from equilibria.display.sweep_columns import Names, columns_of, numbers, title
from equilibria.display.sweep_factors import Roles, SweptFactor, roles_of

_FLAT = 1e-7  # Figures that differ by less than this share differ only by their errors.
_DECADES = 100  # Positive values this many times apart, and nearer even in ratios, get a logarithmic axis.
_MARKERS = "o^DvPX*"
_MOST_ACROSS = 4  # Panels.


def plot_sweep(table: Any, *, figures: Names = None) -> list[Any]:
    """Draw the DataFrame of `sweep`.

    The numeric parameter with most values is on the horizontal axis. A category, or a number with up to six values,
    gets a line for each value, and a second number with more makes heat maps. Further parameters get panels.

    Args:
        table: What `sweep` returned.
        figures: The columns to draw. By default the decisions, beside the optimum's if the sweep compared them,
            the gap and the payoffs.

    Returns:
        A list of the matplotlib axes.

    Raises:
        InputError: The table is not a sweep's, or has no such column.

    Examples:
        >>> from equilibria_games import newsvendor
        >>> axes = eq.plot_sweep(eq.sweep(newsvendor, {"cost": "25:45:5"}), figures="order")
        >>> axes[0].figure.savefig("orders.png")
    """
    return draw_sweep(table, new_figure(), figures)


def draw_sweep(table: Any, figure: Any, figures: Names = None) -> list[Any]:
    columns = columns_of(table)
    gap = ["gap"] if "gap" in columns.table and "gap" not in columns.inputs + columns.decisions else []
    shown = columns.chosen(figures, [*columns.decisions, *gap, *columns.payoffs])
    roles = roles_of(columns.table[columns.inputs])
    if roles.up:
        return _heat_maps(figure, columns.table, roles, roles.up, shown)
    return _lines(figure, columns.table, roles, shown)


def _panels(figure: Any, figures: int, each: int, across: int) -> list[list[Any]]:
    """For each figure. With one each they go so many `across`, and otherwise each figure starts a row."""
    across = across if each == 1 else math.ceil(each / math.ceil(each / _MOST_ACROSS))
    stride = 1 if each == 1 else math.ceil(each / across) * across
    down = math.ceil(figures * stride / across)
    width, height = (4.2, 3.4) if each == 1 else (3.4, 2.7)
    figure.set_size_inches(max(width * across, 5.5), height * down + 0.3)
    return [[figure.add_subplot(down, across, k * stride + j + 1) for j in range(each)] for k in range(figures)]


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


def branches(x: np.ndarray, sets: Any, *, several: bool) -> tuple[np.ndarray, np.ndarray]:
    """Lines through the lowest and the highest, broken where the number of equilibria changes: there they may jump."""
    breaks = np.flatnonzero(np.diff(sets.size())) + 1 if several else np.zeros(0, dtype=int)
    ends = [np.insert(end.to_numpy(), breaks, np.nan) for end in (sets.min(), sets.max())]
    return np.insert(x.astype(float), breaks, np.nan), np.transpose(ends)


def _lines(figure: Any, table: Any, roles: Roles, shown: list[str]) -> list[Any]:
    across, selections = roles.across, roles.selections()
    panels = _panels(figure, len(shown), len(selections), 2 if len(shown) == 4 else min(len(shown), 3))
    x = np.arange(len(across.values)) if across.is_text else np.array(across.values)
    dashes: dict[str, str] = {}
    for name, own in zip(shown, panels, strict=True):
        for ax, (heading, selected) in zip(own, selections, strict=True):
            for column, rows, style in _series(table, name, roles.lines):
                _line(ax, x, across, table, column, rows & selected, style)
                dashes[style["label"]] = "none" if across.is_text else style["linestyle"]
            if across.is_text:
                name_ticks(ax.xaxis, across.values)
            elif _in_ratios(x):
                ax.set_xscale("log")
            tidy(ax, across.name, title(name))
            ax.set_title(heading, fontsize="medium")
        for ax in own[1:]:
            ax.sharey(own[0])
        span = np.ravel([ax.dataLim.intervaly for ax in own])
        if len(span := span[np.isfinite(span)]) and _limits(span) != (span.min(), span.max()):
            own[0].set_ylim(_limits(span))
    drawn = [ax for own in panels for ax in own]
    _legend(figure, drawn, dashes, words(roles.lines.name) if roles.lines else None)
    return drawn


def _series(table: Any, name: str, lines: SweptFactor | None) -> Iterator[tuple[str, np.ndarray, dict[str, Any]]]:
    """Each line's column, rows and style. Among several, the optimum takes the colour of its equilibrium."""
    optimum, every = f"optimum_{name}", np.ones(len(table), dtype=bool)
    if lines is None:
        ours, theirs = itertools.islice(styles(), 2)
        yield name, every, ours | {"marker": "o", "label": "equilibrium"}
        if optimum in table:
            yield optimum, every, theirs | {"marker": "s", "label": "optimum"}
        return
    for place, (value, style, marker) in enumerate(zip(lines.values, styles(), itertools.cycle(_MARKERS))):
        yield name, lines.places == place, style | {"marker": marker, "label": label(value)}
        if optimum in table:
            faint = {"marker": "s", "alpha": 0.4, "linewidth": 1, "label": label(f"{label(value)}, optimum", 60)}
            yield optimum, lines.places == place, style | faint


def _line(
    ax: Any, x: np.ndarray, across: SweptFactor, table: Any, column: str, rows: np.ndarray, style: dict[str, Any]
) -> None:
    is_optimum, index, y = column.startswith("optimum_"), across.places[rows], numbers(table, column)[rows]
    if not across.is_text:
        ends = branches(x[np.unique(index)], y.groupby(index), several=not is_optimum)
        ax.plot(*ends, **style | {"marker": "none", "label": "_line"})
    dots = style | {"linestyle": "none", "markersize": 4 if len(x) <= 60 else 1.5}
    mixed = (table["kind"] == "mixed").to_numpy()[rows] & (not is_optimum)
    if not mixed.all():
        ax.plot(x[index][~mixed], y[~mixed], **dots)
    if mixed.any():
        name = "mixed (mean)" if style["label"] == "equilibrium" else f"{style['label']}, mixed (mean)"
        ax.plot(x[index][mixed], y[mixed], **dots | {"label": name, "markerfacecolor": "white"})


def _legend(figure: Any, panels: list[Any], dashes: dict[str, str], heading: str | None) -> None:
    """Dots and their line are drawn apart, but share an entry."""
    dots = {line.get_label(): line for ax in panels for line in ax.get_legend_handles_labels()[0]}
    legend = figure.legend(
        list(dots.values()),
        list(dots),
        title=heading,
        frameon=False,
        loc="outside lower center",
        ncols=max(2, min(int(figure.get_figwidth() / 1.6), 6)),
        handlelength=3,
    )
    for handle, line in zip(legend.legend_handles, dots.values(), strict=True):
        handle.set(linestyle=dashes.get(line.get_label(), "none"), markersize=4)


def _heat_maps(figure: Any, table: Any, roles: Roles, up: SweptFactor, shown: list[str]) -> list[Any]:
    across, selections = roles.across, roles.selections()
    pairs = [[column for column in (name, f"optimum_{name}") if column in table] for name in shown]
    drawn = [(column, pair) for pair in pairs for column in pair]
    panels, several = _panels(figure, len(drawn), len(selections), min(len(drawn), 2)), False
    for own, (column, pair) in zip(panels, drawn, strict=True):
        both = np.concatenate([numbers(table, each).dropna() for each in pair])
        limits = dict(zip(("vmin", "vmax"), _limits(both), strict=True)) if len(both) else {}
        for ax, (heading, rows) in zip(own, selections, strict=True):
            places, counts = (up.places[rows], across.places[rows]), np.zeros((len(up.values), len(across.values)))
            cells = np.full(counts.shape, np.nan)
            np.add.at(counts, places, 1)
            np.fmax.at(cells, places, numbers(table, column).to_numpy()[rows])
            image = ax.imshow(cells, cmap=COLOUR_MAP, origin="lower", aspect="auto", interpolation="nearest", **limits)
            several |= bool((counts > 1).any())
            if not column.startswith("optimum_"):
                ax.plot(*np.nonzero(counts > 1)[::-1], "o", markersize=3, color="black", markerfacecolor="white")
            name_ticks(ax.xaxis, across.values)
            name_ticks(ax.yaxis, up.values)
            ax.set(xlabel=words(across.name), ylabel=words(up.name), title=f"{words(title(column))}\n{heading}".strip())
        figure.colorbar(image, ax=own)
    remarks = {
        "A dot marks several equilibria; the highest value is shown.": several,
        "Mixed equilibria are shown by their means.": (table["kind"] == "mixed").any(),
        "White cells have no answer.": table["kind"].isna().any(),
    }
    if any(remarks.values()):
        figure.supxlabel("\n".join(itertools.compress(remarks, remarks.values())), fontsize="small")
    return [ax for own in panels for ax in own]
