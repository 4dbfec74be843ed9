"""What all plots share: colours that colour-blind readers can tell apart, plain labels, and saving."""

import contextlib
import itertools
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from equilibria.errors import InputError
from equilibria.files.output import replacing, require_writable
from equilibria.results.layout import cell

# Okabe and Ito's palette. Lines differ in dashes as well, for print in grey.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_DASHES = ("-", "--", "-.", ":")
COLOUR_MAP = "cividis"


def styles() -> Iterator[dict[str, Any]]:
    for colour, dashes in zip(itertools.cycle(_COLOURS), itertools.cycle(_DASHES)):
        yield {"color": colour, "linestyle": dashes}


def label(text: Any, most: int = 45) -> str:
    """Text that Matplotlib shows as it is: `$` would start mathtext, and `_` hide a legend entry."""
    plain = cell(text)
    plain = (plain if len(plain) <= most else plain[: most - 3] + "...").replace("$", r"\$")
    return " " + plain if plain.startswith("_") else plain


def words(name: Any) -> str:
    """A name as an axis shows it: "retailer share" for retailer_share, and "demand sd" for demand.sd."""
    return label(re.sub(r"_|(?<=[a-z])\.(?=[a-z])", " ", str(name)).strip())


def tidy(axes: Any, x: str, y: str, title: str = "") -> None:
    axes.set(xlabel=words(x), ylabel=words(y), title=label(title))
    axes.spines[["top", "right"]].set_visible(False)


def name_ticks(axis: Any, names: list[Any]) -> None:
    """Label positions 0, 1, … with names, leaving some out where they would collide."""
    shown = range(0, len(names), 1 + len(names) // 16)
    texts = [label(names[position], 24) for position in shown]
    slanted = axis.axis_name == "x" and sum(map(len, texts)) > 36
    axis.set_ticks(
        list(shown), texts, **({"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if slanted else {})
    )


def new_figure() -> Any:
    from matplotlib import pyplot

    return pyplot.figure(layout="constrained")


def require_figure_name(path: Path | None, *, force: bool) -> None:
    if path is None:
        return
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"{path} must end in .png, .svg or .pdf.")
    require_writable(path, force=force)


def figure_without_screen(inches: tuple[float, float] | None = None) -> Any:
    from matplotlib.figure import Figure

    return Figure(inches, layout="constrained")


@contextlib.contextmanager
def saved(path: Path, *, force: bool) -> Iterator[Any]:
    """A figure to draw on, which is then written to `path`."""
    yield (figure := figure_without_screen())
    write_figure(figure, path, force=force)


def write_figure(figure: Any, path: Path, *, force: bool) -> None:
    import matplotlib

    # Journals refuse the Type 3 fonts that Matplotlib embeds by default.
    with replacing(path, force=force) as temporary, matplotlib.rc_context({"pdf.fonttype": 42}):
        with warnings.catch_warnings(record=True) as caught:
            figure.savefig(temporary, dpi=200)
        if any("missing from" in str(warning.message) for warning in caught):
            warnings.warn(
                "The plot's font lacks some letters of the labels. Set font.family in matplotlibrc.", stacklevel=1
            )
