"""A picture of what `tune` tried, with the values that it settled on."""

from typing import Any

import numpy as np

from equilibria.display.canvas import COLOUR_MAP, label, styles, tidy, words
from equilibria.display.sweep_columns import title
from equilibria.errors import InputError
from equilibria.results.layout import cell
from equilibria.results.records import Tuning


def draw_tuning(tuning: Tuning, figure: Any) -> None:
    """A curve for one parameter, a map of the sets for two, and a panel for each of more."""
    if not tuning._tried:
        raise InputError("There is nothing to plot: no set has an equilibrium.")
    [(kind, aim)], names = tuning.goal.items(), list(tuning.parameters)
    measure = "largest miss (%)" if kind == "match" else title(aim)
    sets, values = (np.array(own) for own in zip(*tuning._tried, strict=True))
    values = values * (100 if kind == "match" or aim == "gap" else 1)
    found = ", ".join(f"{name} = {cell(value)}" for name, value in tuning.parameters.items())
    verdict = "best" if kind != "match" else "match" if tuning.status == "ok" else "nearest miss"
    star = {"marker": "*", "markersize": 14, "color": "white", "markeredgecolor": "black", "linestyle": "none"}
    star["label"] = label(f"{verdict}: {found}", 120)
    if len(names) == 2:
        ax = figure.add_subplot()
        figure.colorbar(ax.scatter(*sets.T, c=values, s=18, cmap=COLOUR_MAP), label=words(measure))
        ax.plot(*sets[0], **star)
        tidy(ax, *names)
    else:
        figure.set_size_inches(max(6.4, 3.2 * len(names)), 4.4)
        for k, ax in enumerate(figure.subplots(1, len(names), sharey=True, squeeze=False)[0]):
            order, style = sets[:, k].argsort(), next(styles()) | ({"linestyle": "none"} if len(names) > 1 else {})
            ax.plot(sets[order, k], values[order], marker="o", markersize=3, **style)
            ax.plot(sets[0, k], values[0], **star)
            tidy(ax, names[k], "" if k else measure)
    figure.legend(*ax.get_legend_handles_labels(), frameon=False, loc="outside lower center")
