"""A picture of `regions`: lines with their thresholds for one range, and a filled map for two."""

import itertools
import textwrap
from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np

from equilibria.display.canvas import label, new_figure, styles, tidy
from equilibria.display.sweep_columns import Names, PlottedColumns, columns_of, numbers, title
from equilibria.display.sweep_plots import branches
from equilibria.errors import InputError
from equilibria.results.regions import Regions, question

# Okabe and Ito's hues, each at its own lightness, with hatching from the third on, for print in grey.
_FILLS = ("#F7F2A6", "#5FA3CC", "#F2C46E", "#63B59B", "#E8CEDD")
_HATCHES = ("..", "//", "xx", "\\\\", "oo", "--", "||")
_PLAIN = ("#FFFFFF", ("///", "xxx", "...", "\\\\\\", "+++"))  # For regions without an answer.
_WIDTHS = (40, 24, 16, 11)  # Letters in a line of a name, as tried in turn.
_PIXELS = 200  # Along each side, in the search for a name's place.
_BAND = 0.89  # The height from which the regions of one range are shown.
_LEGEND_LETTERS = 104  # Across.
_MOST_VALUED = 12  # Thresholds.


def plot_regions(found: Regions, *, figures: Names = None, ax: Any = None) -> Any:
    """Draw the answer of `regions`: lines and thresholds for one range, or a map for two.

    Args:
        found: The `Regions`.
        figures: With one range, the columns to draw as lines. By default those of `best`, or else the payoffs.
        ax: The matplotlib axes to draw on. By default those of a new figure.

    Returns:
        The matplotlib axes.

    Raises:
        InputError: `found` is not a `Regions` or is empty, or `figures` is given for two ranges.

    Examples:
        >>> from equilibria_games import newsvendor
        >>> found = eq.regions(newsvendor, {"cost": (20, 50)}, label=lambda row: row["order"] > 800, workers=1)
        >>> eq.plot_regions(found, figures="order").figure.savefig("threshold.png")
    """
    if not isinstance(found, Regions):
        raise InputError(f"plot_regions needs the answer of regions, not a {type(found).__name__}.")
    if not found.shares:
        raise InputError("There is nothing to plot: it was stopped before anything was mapped.")
    if figures is not None and len(found.ranges) == 2:
        raise InputError("figures chooses the lines of a plot of one range. A map of two has none.")
    ax = ax or new_figure().add_subplot()
    ax.set_xlim(found._drawing.ends[0])
    shapes, entries = (_map(ax, found), []) if len(found.ranges) == 2 else _line(ax, found, figures)
    heading = question(found.best).replace("payoff_", "payoff of ").replace("_", " ")
    ax.set_title(textwrap.fill(label(heading[:1].upper() + heading[1:], 200), 75), fontsize="medium")
    _name(ax, found, shapes, entries)
    return ax


def _fills(found: Regions) -> dict[Hashable, dict[str, Any]]:
    answers = zip(itertools.cycle(_FILLS), itertools.chain(["", ""], itertools.cycle(_HATCHES)))
    others = ((_PLAIN[0], hatch) for hatch in itertools.cycle(_PLAIN[1]))
    chosen = {own: next(others if own in found._drawing.plain else answers) for own in found.shares}
    return {own: {"facecolor": fill, "hatch": hatch, "edgecolor": "0.35"} for own, (fill, hatch) in chosen.items()}


def _patches(ax: Any, found: Regions, polygons: list[tuple[Hashable, Any]], **placing: Any) -> dict[Hashable, Any]:
    """One for each label, so that no seams show between its pieces."""
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path

    patches = {}
    for own, fill in _fills(found).items():
        paths = (Path([*points, points[0]], closed=True) for name, points in polygons if name == own)
        patches[own] = ax.add_artist(
            PathPatch(Path.make_compound_path(*paths), zorder=0, linewidth=0, snap=False, **fill, **placing)
        )
    return patches


def _map(ax: Any, found: Regions) -> dict[Hashable, Any]:
    from matplotlib.collections import LineCollection

    ax.set_ylim(found._drawing.ends[1])
    ax.add_collection(LineCollection(found._drawing.borders, colors="black", linewidths=1, capstyle="round"), False)
    tidy(ax, *found.ranges)
    ax.spines[:].set_visible(True)
    for axis, ends in zip((ax.xaxis, ax.yaxis), found.ranges.values(), strict=True):
        axis.get_major_locator().set_params(integer=isinstance(ends[0], int))
    return _patches(ax, found, found._drawing.pieces)


def _line(ax: Any, found: Regions, figures: Names) -> tuple[dict[Hashable, Any], list[Any]]:
    """The figures are lines, and the regions a band above them."""
    columns, [(name, ends)] = columns_of(found.table), found.ranges.items()
    shown = columns.chosen(figures, [own.removeprefix("-") for own in found.best or columns.payoffs])
    are_payoffs = all(own.startswith("payoff_") for own in shown)
    names = {own: own.removeprefix("payoff_") if are_payoffs else title(own).replace("_", " ") for own in shown}
    entries = list(_curves(ax, found, columns, names))
    bottom, top = ax.get_ylim()
    ax.set_ylim(bottom, bottom + (top - bottom) / _BAND)
    _thresholds(ax, found.thresholds)
    tidy(ax, name, title(shown[0]) if len(shown) == 1 else "payoff" if are_payoffs else "")
    ax.xaxis.get_major_locator().set_params(integer=isinstance(ends[0], int))
    spans = [(own, points[0][0], points[-1][0]) for own, points in found._drawing.pieces]
    band = [(own, [(low, _BAND), (high, _BAND), (high, 1), (low, 1)]) for own, low, high in spans]
    return _patches(ax, found, band, transform=ax.get_xaxis_transform()), entries if len(entries) > 1 else []


def _curves(ax: Any, found: Regions, columns: PlottedColumns, names: dict[str, str]) -> Iterator[Any]:
    """With several of both, dashes tell the cases apart, and colours and markers the figures."""
    table, inputs = columns.table, columns.inputs
    cases = table.groupby(inputs[1], sort=False) if found.cases else [(None, table)]
    for (case, rows), dashed in zip(cases, styles(), strict=False):
        for (figure, name), coloured, marker in zip(names.items(), styles(), itertools.cycle("os^Dv")):
            if rows[figure].isna().all():
                continue
            style, text = (dashed, case) if found.cases else (coloured, name)
            if found.cases and len(names) > 1:
                marks = {"color": coloured["color"], "marker": marker, "markersize": 4, "markevery": 0.12}
                style, text = dashed | marks, f"{name}, {case}"
            sets = numbers(rows, figure).groupby(rows[inputs[0]])
            lowest, _ = ax.plot(*_smooth(*branches(sets.min().index.to_numpy(), sets, several=True), found), **style)
            lowest.set_label(label(text, 60))
            yield lowest


def _thresholds(ax: Any, thresholds: list[float]) -> None:
    """Each is valued on the side with more room."""
    low, high = ax.get_xlim()
    rooms = np.diff([low, *thresholds, high])
    for threshold, before, after in zip(thresholds, rooms, rooms[1:], strict=False):
        ax.axvline(threshold, color="black", linewidth=0.7)
        if len(thresholds) <= _MOST_VALUED:
            offset, side = (3, "left") if after > before else (-3, "right")
            place = (threshold, 0.015), (offset, 0), ("data", "axes fraction"), "offset points"
            backing = {"facecolor": "white", "edgecolor": "none", "pad": 0.5}
            ax.annotate(f"{threshold:.5g}", *place, rotation=90, ha=side, va="bottom", fontsize="small", bbox=backing)


def _smooth(x: np.ndarray, y: np.ndarray, found: Regions) -> tuple[np.ndarray, np.ndarray]:
    """A curve through the points, which never overshoots them and stops at each gap. Whole numbers need none."""
    from scipy.interpolate import PchipInterpolator

    if isinstance(next(iter(found.ranges.values()))[0], int):
        return x, y
    known, parts = np.isfinite(y).all(axis=1), []
    for rows in np.split(np.arange(len(x)), np.flatnonzero(np.diff(known)) + 1):
        if known[rows[0]] and len(rows) > 1:
            fine = np.union1d(x[rows], np.linspace(x[rows[0]], x[rows[-1]], _PIXELS))
            parts += [np.column_stack([fine, PchipInterpolator(x[rows], y[rows])(fine)]), np.full((1, 3), np.nan)]
    curve = np.vstack(parts or [np.full((1, 3), np.nan)])
    return curve[:, 0], curve[:, 1:]


def _name(ax: Any, found: Regions, patches: dict[Hashable, Any], entries: list[Any]) -> None:
    """Each region is named within itself if there is room, and otherwise in the legend."""
    from matplotlib.patches import Patch
    from matplotlib.transforms import offset_copy

    fills, texts = _fills(found), {own: label(text, 200) for own, text in found._drawing.texts.items()}
    unnamed: list[Hashable] = []
    while True:  # A longer legend shrinks the axes, and then more names may not fit.
        listed = (own for own in patches if own in unnamed)
        keys = [Patch(label=textwrap.fill(texts[own], 60), linewidth=0.5, **fills[own]) for own in listed]
        if handles := entries + keys:
            longest = max(len(handle.get_label()) for handle in handles)
            below = offset_copy(ax.transAxes, ax.figure, y=-0.5)
            place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": below}
            across = int(np.clip(_LEGEND_LETTERS // (longest + 8), 1, 4))
            ax.legend(handles=handles, ncols=across, frameon=False, fontsize="small", handlelength=2.5, **place)
        ax.figure.draw_without_rendering()
        placed = {own: _place(ax, patches[own], texts[own]) for own in patches if own not in unnamed}
        if all(placed.values()):
            return
        unnamed += [own for own, text in placed.items() if not text]
        for text in filter(None, placed.values()):
            text.remove()


def _place(ax: Any, patch: Any, name: str) -> Any:
    """The name, put where it is farthest from the region's edge, or None if it does not fit."""
    from matplotlib.backends.backend_agg import RendererAgg
    from matplotlib.transforms import Affine2D
    from scipy import ndimage

    canvas = RendererAgg(_PIXELS, _PIXELS, 72)
    onto = patch.get_transform() + ax.transAxes.inverted() + Affine2D().scale(_PIXELS)
    (pen := canvas.new_gc()).set_linewidth(0)
    canvas.draw_path(pen, patch.get_path(), onto, (0, 0, 0, 1))
    inside = np.asarray(canvas.buffer_rgba())[::-1, :, 3] > 127
    backing = {"facecolor": patch.get_facecolor(), "edgecolor": "none", "pad": 2} if patch.get_hatch() else None
    text = ax.text(0, 0, "", transform=ax.transAxes, ha="center", va="center", fontsize="small", bbox=backing)
    for width in _WIDTHS:
        text.set_text(textwrap.fill(name, width, break_long_words=False))
        size = np.ceil(text.get_window_extent().size / ax.bbox.size * _PIXELS).astype(int)[::-1] + 3
        if (room := ndimage.minimum_filter(inside, size, mode="constant")).any():
            depth = ndimage.distance_transform_edt(np.pad(room, 1))[1:-1, 1:-1]
            deepest = np.argwhere(depth == depth.max())
            text.set_position((deepest[len(deepest) // 2][::-1] + 0.5) / _PIXELS)
            return text
    text.remove()
    return None
