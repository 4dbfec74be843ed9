"""A picture as inline SVG, with where a map's axes lie in it."""

import io
import json
import warnings
from html import escape

import matplotlib

from equilibria.reports.document import Picture

_NO_METADATA = dict.fromkeys(("Creator", "Date", "Format", "Type"))
_EMS_IN_INCH = 5.6


def figure_of(picture: Picture, number: int) -> str:
    svg = _svg(picture, number)  # This settles the layout, which the frame depends on.
    marker = f'<span class="marker" data-frame="{escape(json.dumps(_frame(picture)))}" hidden></span>'
    style = f"max-width:{picture.figure.get_figwidth() * _EMS_IN_INCH:.1f}em"
    return (
        f'<figure><div class="drawing" role="img" aria-label="{escape(picture.caption)}" style="{style}">'
        f"{svg}{marker if picture.across else ''}</div>"
        f"<figcaption>Figure {number}: {escape(picture.caption)}</figcaption></figure>"
    )


def _svg(picture: Picture, number: int) -> str:
    """Labels stay text, so the browser finds a font for any letter. The salt keeps two pictures' ids apart."""
    file = io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": str(number)}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        picture.figure.savefig(file, format="svg", metadata=_NO_METADATA)
    return file.getvalue()[file.getvalue().index("<svg") :]


def _frame(picture: Picture) -> list[dict[str, object]]:
    """For each axis: its parameter, the values at its ends, and those ends as shares of the picture."""
    axes = picture.figure.axes[0]
    box = axes.get_position()
    sides = [(axes.get_xlim(), box.intervalx), (axes.get_ylim(), box.intervaly)]
    return [
        {"name": name, "values": [float(end) for end in values], "shares": shares.tolist()}
        for name, (values, shares) in zip(picture.across, sides, strict=False)
    ]
