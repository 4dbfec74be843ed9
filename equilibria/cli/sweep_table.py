"""A sweep's table on standard output, cut to the width of a terminal."""

import shutil
import sys

from equilibria.results.layout import cell, lined_up
from equilibria.sweeps.table import SweepTable

_RANKS = ("input", "unusual", "gap", "decision", "payoff", "comparison", "detail", "proof", "usual")
_MESSAGE = 24  # Characters of a message that are worth a figure's place.


def print_table(table: SweepTable, summary: str) -> None:
    # Messages are long, so they go last, where they push no figure out of sight.
    shown = [k for k, name in enumerate(table.header) if name != "message"]
    message = table.header.index("message")
    if any(row[message] for row in table):
        shown.append(message)
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else None
    fitting = shown if width is None else _fitting(table, shown, width)
    for line in lined_up([table.header[k] for k in fitting], lambda: ([row[k] for k in fitting] for row in table)):
        print(line if width is None or len(line) <= width else f"{line[: width - 3]}...")
    print(f"\n{summary}.")
    if len(fitting) < len(shown):
        print(f"{len(shown) - len(fitting):,} more columns: see them with --out FILE or --json.")


def _fitting(table: SweepTable, columns: list[int], width: int) -> list[int]:
    """The columns that fit, chosen by how much they tell. Messages are cut to the room that is left."""
    widths, varies, first = [len(name) for name in table.header], set[int](), next(iter(table))
    for row in table:
        widths = [max(most, len(cell(value))) for most, value in zip(widths, row, strict=True)]
        varies.update(k for k, value in enumerate(row) if value != first[k])

    def rank(k: int) -> int:
        group, name = table.groups[k], table.header[k]
        if group == "outcome" or name == "at_bound":
            unusual = k in varies or first[k] not in ("ok", "pure", "")
            return _RANKS.index("unusual" if unusual and name != "complete" else "usual")
        return _RANKS.index("gap" if name == "gap" else group)

    kept, room = list[int](), width + 2
    for k in sorted(columns, key=rank):
        room -= 2 + (min(widths[k], _MESSAGE) if table.header[k] == "message" else widths[k])
        if room < 0 and kept:
            break
        kept.append(k)
    return [k for k in columns if k in kept]
