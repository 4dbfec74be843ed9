"""What the engine returns: frozen records of plain Python values, which print as tables."""

import dataclasses
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from equilibria.errors import NotUniqueError
from equilibria.results.layout import printout_of

Status = Literal["ok", "none", "not_found", "timeout"]
Actions = dict[str, Any]
APPROXIMATE = "approximate"


class Members(NamedTuple):
    """What a printout needs to know of a group."""

    names: list[str]
    decisions: list[str]


def element_name(name: str, index: tuple[int, ...]) -> str:
    return f"{name}[{','.join(map(str, index))}]" if index else name


def elements(values: dict[str, Any]) -> dict[str, Any]:
    """With each list taken apart, under names such as `q[3]` and `price[2,7]`."""

    def parts(value: Any, index: tuple[int, ...]) -> Iterator[tuple[tuple[int, ...], Any]]:
        if not isinstance(value, list):
            yield index, value
            return
        for place, item in enumerate(value):
            yield from parts(item, (*index, place))

    return {element_name(name, index): element for name, value in values.items() for index, element in parts(value, ())}


def jsonable(value: Any) -> Any:
    """`value` in JSON's own types. Infinities become null, and other objects their text."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if value is None or type(value) in (str, int, bool):
        return value
    if isinstance(value, Record):
        return value.to_dict()
    if isinstance(value, dict):
        return {str(key): jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    if hasattr(value, "tolist"):
        return jsonable(value.tolist())
    return value if isinstance(value, int | str) else str(value)


@dataclass(frozen=True)
class Record:
    _groups: dict[str, Members] = field(default_factory=dict, kw_only=True, repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """The same data that the command line prints with `--json`."""
        return {item.name: jsonable(getattr(self, item.name)) for item in dataclasses.fields(self) if item.repr}


class Printable:
    def __repr__(self) -> str:
        return printout_of(self).text()

    def _repr_html_(self) -> str:
        return printout_of(self).html()


@dataclass(frozen=True)
class Equilibrium(Record):
    """One equilibrium, with its proof.

    Attributes:
        actions: The value of each decision. Empty for a mixed equilibrium.
        strategies: For each player, the `{"actions", "probability"}` of everything it plays.
        regret: The most that any one player could gain by deviating alone.
        checked: "exhaustive" where every deviation was tried, "global search" on intervals, "interval arithmetic" or
            "exact algebra" where it was proven, "partial" in stages where some deviation could not be valued, and
            "approximate" for a mixture on intervals whose regret is small, but no tie.
        component: Equilibria that share this number are the ends or corners of one connected set.
        at_bound: The decisions on the edge of their range, which the bound may have caused.
        total, gap: Set by `compare`: the sum of payoffs, and its relative distance from the optimum's.
        shadow_prices: For each constraint on intervals, what one more unit of room is worth to those whom it binds.
        free: The decisions that change no payoff here, so that any value of one does as well as that listed.
    """

    kind: Literal["pure", "mixed"]
    actions: Actions
    strategies: dict[str, list[dict[str, Any]]]
    payoffs: dict[str, float]
    regret: float
    checked: str
    component: int
    at_bound: list[str]
    details: dict[str, Any]
    total: float | None = None
    gap: float | None = None
    shadow_prices: dict[str, Any] = field(default_factory=dict)
    free: list[str] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        unused = {"strategies" if self.kind == "pure" else "actions"}
        unused |= {"total", "gap"} if self.total is None else set()
        unused |= set() if self.shadow_prices else {"shadow_prices"}
        return {key: value for key, value in super().to_dict().items() if key not in unused}


@dataclass(frozen=True, repr=False)
class Result(Printable, Record):
    """The answer of `solve`.

    Attributes:
        status: "ok"; "none" where it is proven that there is no equilibrium of the kind asked for;
            "not_found" where the search found none; or "timeout".
        stages: The decisions of each stage, in the order made, or None if all move at once.
        complete: True only where it is proven that nothing asked for is missing.
        cycle: Where play goes round in a circle, the profiles of that best-response cycle.
        path: The profiles that `method="best-response"` went through.
    """

    game: str
    parameters: dict[str, Any]
    players: list[str]
    objective: str
    leader: str | list[str] | None
    stages: list[list[str]] | None = field(default=None, kw_only=True)
    method: str
    tolerance: float
    status: Status
    complete: bool
    cycle: list[Actions] | None
    path: list[Actions] | None
    notes: list[str]
    equilibria: list[Equilibrium]

    def unique(self) -> Equilibrium:
        """The one equilibrium found, or a `NotUniqueError` that says how many there are, or why there is none."""
        if len(self.equilibria) != 1 or self.status != "ok":
            message = f"Expected one equilibrium of {self.game}, but found {len(self.equilibria)}"
            if self.status == "ok":
                raise NotUniqueError(f"{message}.")
            held = " What was checked by then is in `.equilibria`." if self.equilibria else ""
            raise NotUniqueError(" ".join([f'{message} (status "{self.status}").', *self.notes]) + held)
        return self.equilibria[0]


@dataclass(frozen=True, repr=False)
class Optimum(Printable, Record):
    """The profile with the best sum of payoffs. The decisions that are `free` do not change that sum."""

    actions: Actions
    payoffs: dict[str, float]
    total: float
    details: dict[str, Any]
    objective: str
    at_bound: list[str]
    notes: list[str] = field(default_factory=list)
    free: list[str] = field(default_factory=list)
    _unique: bool = field(default=True, kw_only=True, repr=False, compare=False)


@dataclass(frozen=True, repr=False)
class Comparison(Result):
    """The answer of `compare`: a `Result`, with the optimum beside it.

    Attributes:
        optimum: None only where time ran out, the total has no limit, or no allowed profile was found.
        price_of_anarchy: The ratio, at least 1, between the worst listed equilibrium's total and the
            optimum's. A lower bound unless `complete`, and None where it has no meaning.
    """

    optimum: Optimum | None
    price_of_anarchy: float | None


@dataclass(frozen=True, repr=False)
class Check(Printable, Record):
    """The answer of `check`.

    Attributes:
        best_responses: For each player, its best decisions against the others' given ones.
        gains: For each player, what moving to its best response is worth. `regret` is the largest.
    """

    game: str
    parameters: dict[str, Any]
    objective: str
    leader: str | list[str] | None
    stages: list[list[str]] | None = field(default=None, kw_only=True)
    tolerance: float
    actions: Actions
    is_equilibrium: bool
    regret: float
    checked: str
    payoffs: dict[str, float]
    best_responses: dict[str, Actions]
    gains: dict[str, float]
    notes: list[str]


@dataclass(frozen=True, repr=False)
class Tuning(Printable, Record):
    """The answer of `tune`.

    Attributes:
        goal: What was asked, such as `{"minimize": "gap"}`.
        status: "ok"; "not_found" where no set matched or had an equilibrium; or "timeout".
        parameters: The best values found, or the nearest miss.
        value: The figure reached or, for a match, the largest relative miss.
        at_bound: The parameters that lie on an end of their range.
        tried, skipped: How many sets were tried, and how many of those were invalid or had no equilibrium.
        result: The full, checked answer at those values; a `Comparison` if the figure needs the optimum.
    """

    game: str
    goal: dict[str, Any]
    status: Status
    parameters: dict[str, float]
    value: float | None
    at_bound: list[str]
    tried: int
    skipped: int
    notes: list[str]
    result: Result | None
    # The values of the parameters in each set that has an answer, and its worst figure or largest miss.
    _tried: list[tuple[tuple[float, ...], float]] = field(default_factory=list, kw_only=True, repr=False, compare=False)
