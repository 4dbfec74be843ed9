"""The answer of `regions`, and what it says to a reader."""

import functools
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from equilibria.errors import listing, plural
from equilibria.results.layout import Printout, Table, cell, printout_of
from equilibria.results.records import Printable, Record, Status, jsonable

Place = tuple[float, ...]


class Drawing(NamedTuple):
    """What a picture needs, in the parameters' own units."""

    ends: list[tuple[float, float]]
    pieces: list[tuple[Hashable, list[Place]]]  # Stretches of one range, in order; or polygons.
    borders: list[tuple[Place, Place]]
    texts: dict[Hashable, str]
    plain: set[Hashable]  # The labels which say that there is no answer.


@dataclass(frozen=True, repr=False)
class Regions(Printable, Record):
    """The answer of `regions`: where in one or two parameters each label holds.

    Attributes:
        game: The model's name.
        ranges: `{parameter: (low, high)}`, as given.
        cases: The variants of the model that were compared, if any.
        best: The columns that the cases were compared by, if they were.
        status: "ok", or "timeout" where it was stopped, and is coarser than it would have been.
        thresholds: With one range, the values at which the label changes.
        shares: Each label's share of the range, or of the area.
        sets: How many parameter sets were solved.
        notes: Remarks and caveats on this answer.

    Examples:
        >>> from equilibria_games import newsvendor
        >>> found = eq.regions(newsvendor, {"cost": (20, 50)}, label=lambda row: row["order"] > 800, workers=1)
        >>> [round(cost, 2) for cost in found.thresholds], round(found.shares[True], 2)
        ([37.5], 0.58)
    """

    game: str
    ranges: dict[str, tuple[float, float]]
    cases: dict[str, dict[str, Any]]
    best: list[str] | None
    status: Status
    thresholds: list[float]
    shares: dict[Any, float]
    sets: int
    notes: list[str]
    _drawing: Drawing = field(repr=False, compare=False)
    _table: Any = field(repr=False, compare=False)
    _label_at: Callable[[Mapping[str, Any]], Any] = field(repr=False, compare=False)
    _interrupted: bool = field(default=False, repr=False, compare=False, kw_only=True)  # By Ctrl-C.

    def at(self, /, **values: float) -> Any:
        """The label at one point. Near a border, the game is solved there afresh.

        Args:
            **values: A value for each parameter in `ranges`.

        Returns:
            The label: a case's name, a tuple of them, a regime, or what your `label` function returns.

        Raises:
            InputError: The values are not those of the parameters in `ranges`.

        Examples:
            >>> from equilibria_games import newsvendor
            >>> found = eq.regions(newsvendor, {"cost": (20, 50)}, label=lambda row: row["order"] > 800, workers=1)
            >>> found.at(cost=45)
            False
        """
        return self._label_at(values)

    @functools.cached_property
    def table(self) -> Any:
        """Every set that was solved, as the DataFrame of a sweep, with each row's `case` and its point's `label`."""
        return self._table.frame()

    def to_dict(self) -> dict[str, Any]:
        """The same data that the command line prints with `--json`.

        Returns:
            A dict of plain values, in which a list of `regions` takes the place of `shares`.

        Examples:
            >>> from equilibria_games import newsvendor
            >>> found = eq.regions(newsvendor, {"cost": (20, 50)}, label=lambda row: row["order"] > 800, workers=1)
            >>> [region["label"] for region in found.to_dict()["regions"]]
            [True, False]
        """
        data = {key: value for key, value in super().to_dict().items() if key != "shares"}
        return data | {"regions": jsonable(self._listed()), "borders": jsonable(self._drawing.borders)}

    def _listed(self) -> list[dict[str, Any]]:
        """Each stretch of one range, or each label of two."""
        texts = self._drawing.texts
        if len(self.ranges) == 2:
            return [{"label": label, "name": texts[label], "share": share} for label, share in self.shares.items()]
        [(low, high)], [(start, end)] = self.ranges.values(), self._drawing.ends
        ends = [low, *self.thresholds, high]
        return [
            {"label": label, "name": texts[label], "share": (own[-1][0] - own[0][0]) / (end - start)}
            | {"from": ends[k], "to": ends[k + 1]}
            for k, (label, own) in enumerate(self._drawing.pieces)
        ]


def question(best: list[str] | None) -> str:
    """What the labels of compared cases say."""
    asked, last = [], None
    for name in best or ():
        end = "the lowest " if name.startswith("-") else "the highest "
        asked.append(("" if end == last else end) + name.removeprefix("-"))
        last = end
    return f"the case with {listing(asked)}" if asked else ""


@printout_of.register
def of_regions(found: Regions) -> Printout:
    listed, names, count = found._listed(), list(found.ranges), len(found.thresholds)
    heading = "case" if found.best else "label"
    if len(names) == 2:
        title = f"{len(listed):,} {plural('region', len(listed))} in {listing(names)}"
        table = Table([heading, "share"], [[own["name"], f"{own['share']:.1%}"] for own in listed])
    else:
        title = f"no threshold in {names[0]}"
        if count:
            title = f"{plural('threshold', count)} at {names[0]} = {listing(map(cell, found.thresholds))}"
        table = Table([heading, f"{names[0]} from", "to"], [[own["name"], own["from"], own["to"]] for own in listed])
    if found.status == "timeout":
        title = f"stopped early, with {title}" if listed else "stopped before anything was mapped"
    parts: list[str | Table] = [f"Shown: {question(found.best)}."] if found.best else []
    parts += [table] if listed else []
    return Printout(
        f"{found.game}: {title}", [*parts, f"Sets solved: {found.sets:,}.", *(f"Note: {n}" for n in found.notes)]
    )
