"""Which columns of a sweep's table are drawn, and as what."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from equilibria.errors import InputError, suggestion

_MOST_DECISIONS = 6
_MOST_PAYOFFS = 4

Names = str | Sequence[str] | None


class PlottedColumns(NamedTuple):
    """`table` has no free decisions, and has the means that stand for long arrays."""

    table: Any
    inputs: list[str]
    decisions: list[str]
    payoffs: list[str]

    def chosen(self, figures: Names, default: list[str]) -> list[str]:
        if figures is None:
            return default
        names = list(figures) if isinstance(figures, list | tuple) and figures else [figures]
        known = [name for name in self.table if name not in self.inputs and self.table[name].dtype.kind in "iuf"]
        for name in names:
            if name not in known:
                raise InputError(f'There is no figure "{name}" with numbers to draw. {suggestion(name, known)}')
        return list(map(str, names))


def columns_of(table: Any) -> PlottedColumns:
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
    return PlottedColumns(table, inputs, shown[:_MOST_DECISIONS], payoffs)


def title(name: str) -> str:
    if name.startswith("payoff_"):
        return f"payoff of {name.removeprefix('payoff_')}"
    return "gap to the optimum (%)" if name == "gap" else name


def numbers(table: Any, name: str) -> Any:
    return table[name].astype(float) * (100 if name == "gap" else 1)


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
