"""Rows in groups of columns, as one flat table."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from equilibria.sweeps.job import FAILURES, GROUPS, Row

# Where two columns would have one name, the group that comes later here puts its own name first.
_CLAIMS = ("outcome", "proof", "payoff", "comparison", "decision", "input", "detail", "free")


class SweepTable:
    """`sets` gives each set's rows afresh whenever it is called, so the table need not fit in memory."""

    def __init__(self, sets: Callable[[], Iterable[list[Row]]]) -> None:
        self._sets = sets
        self.sets = self.failed = self.length = 0
        keys: dict[str, dict[str, Any]] = {group: {} for group in GROUPS} | {"proof": {"regret": None}}
        for rows in sets():
            self.sets, self.length = self.sets + 1, self.length + len(rows)
            self.failed += rows[0]["outcome"]["status"] in FAILURES
            for row in rows:
                for group in row.keys() & keys.keys():
                    keys[group] |= row[group]
        names: dict[tuple[str, str], str] = {}
        for group in _CLAIMS:
            for key in keys[group]:
                names[group, key] = key
                while list(names.values()).count(names[group, key]) > 1:
                    names[group, key] = f"{group}_{names[group, key]}"
        self._keys = [(group, key) for group in GROUPS for key in keys[group]]
        self.header, self.groups = [names[key] for key in self._keys], [group for group, _ in self._keys]

    def __iter__(self) -> Iterator[list[Any]]:
        for rows in self._sets():
            for row in rows:
                yield [row[group].get(key) if group in row else None for group, key in self._keys]

    def frame(self) -> Any:
        import pandas as pd

        return pd.DataFrame(list(self), columns=self.header)
