"""What the engine returns: frozen records of plain Python values, which print as tables."""

import dataclasses
import math
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from equilibria.errors import InputError, NotUniqueError
from equilibria.results.layout import printout_of

Status = Literal["ok", "none", "not_found", "timeout"]
Actions = dict[str, Any]
APPROXIMATE = "approximate"


class Members(NamedTuple):
    """What a printout needs to know of a group."""

    names: list[str]
    decisions: list[str]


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
        """The same data that the command line prints with `--json`.

        Returns:
            A dict of plain values that `json.dumps` accepts. An infinite number becomes None.

        Examples:
            >>> eq.solve(eq.load("newsvendor")).to_dict()["status"]
            'ok'
        """
        return {item.name: jsonable(getattr(self, item.name)) for item in dataclasses.fields(self) if item.repr}


@dataclass(frozen=True)
class OverTime(Record):
    """What an equilibrium or an optimum of a game over time has besides."""

    steady_state: dict[str, Any] | None = field(default=None, kw_only=True, repr=False)
    _policies: Any = field(default=None, kw_only=True, repr=False, compare=False)

    def policy(self, /, *, period: float = 0, **states: Any) -> Actions:
        """In a game over time, the decisions that are made at a state.

        Args:
            period: With a finite horizon, the period, counted from 0; in continuous time, the time.
            **states: A number for each state, or arrays that broadcast.

        Returns:
            `{decision: value}`.

        Raises:
            InputError: The game has no `dynamics`, or a state is missing or outside its range.

        Examples:
            >>> either = eq.Interval(-2, 2)
            >>> moves = eq.Dynamics({"x": either}, lambda x, u: x + u, initial={"x": 1}, discount=1, periods=3)
            >>> game = eq.Game(lambda x, u: -(x**2) - u**2, {"one": {"u": either}}, dynamics=moves)
            >>> eq.solve(game).unique().policy(x=1, period=1)
            {'u': -0.5}
        """
        return dict(self._answers("policy").policy(states, period))

    def value(self, /, *, period: float = 0, **states: Any) -> dict[str, Any]:
        """In a game over time, each player's discounted profit or cost from a state on.

        Args:
            period: With a finite horizon, the period, counted from 0; in continuous time, the time.
            **states: A number for each state, or arrays that broadcast.

        Returns:
            `{player: value}`.

        Raises:
            InputError: The game has no `dynamics`, or a state is missing or outside its range.

        Examples:
            >>> either = eq.Interval(-2, 2)
            >>> moves = eq.Dynamics({"x": either}, lambda x, u: x + u, initial={"x": 1}, discount=1, periods=3)
            >>> game = eq.Game(lambda x, u: -(x**2) - u**2, {"one": {"u": either}}, dynamics=moves)
            >>> round(eq.solve(game).unique().value(x=1)["one"], 6)
            -1.6
        """
        return dict(self._answers("value").value(states, period))

    def path(self, until: float | None = None) -> Any:
        """In a game over time, how play goes on from the initial state.

        Args:
            until: The last period or time. By default the horizon or, without one, until play has all but settled.

        Returns:
            A pandas DataFrame by period or time, with a column for each state and decision. The row after a last
            period has only the states.

        Raises:
            InputError: The game has no `dynamics`, or `until` lies beyond the horizon.

        Examples:
            >>> either = eq.Interval(-2, 2)
            >>> moves = eq.Dynamics({"x": either}, lambda x, u: x + u, initial={"x": 1}, discount=1, periods=3)
            >>> game = eq.Game(lambda x, u: -(x**2) - u**2, {"one": {"u": either}}, dynamics=moves)
            >>> eq.solve(game).unique().path()["x"].round(6).tolist()
            [1.0, 0.4, 0.2, 0.2]
        """
        return self._answers("path").path(until)

    def _answers(self, asked: str) -> Any:
        if self._policies is None:
            raise InputError(f"{asked} is for a game over time, and this one has no dynamics.")
        return self._policies

    def to_dict(self) -> dict[str, Any]:
        """The same data that the command line prints with `--json`.

        Returns:
            A dict of plain values. It has `steady_state` only in a game over time.

        Examples:
            >>> round(eq.optimum(eq.load("contract")).to_dict()["total"])
            320
        """
        return super().to_dict() | ({"steady_state": jsonable(self.steady_state)} if self._policies else {})


class Printable:
    def __repr__(self) -> str:
        return printout_of(self).text()

    def _repr_html_(self) -> str:
        return printout_of(self).html()


@dataclass(frozen=True)
class Equilibrium(OverTime):
    """One equilibrium, with the outcome of its check.

    Attributes:
        kind: "pure" or "mixed".
        actions: The value of each decision. Empty for a mixed equilibrium.
        strategies: For each player, the `{"actions", "probability"}` of everything it plays.
        payoffs: Each player's profit or cost; its expected value in a mixed equilibrium.
        regret: The largest gain that the check found for a player who deviates alone.
        checked: How deviations were checked. "exhaustive": every one was tried. "global search": each player's whole
            range was searched numerically. "interval arithmetic" or "exact algebra": it was proven. "partial": in
            stages, some deviation could not be evaluated. "approximate": a mixed strategy on intervals, or a policy
            over time, whose regret is above the tolerance.
        component: Equilibria that share this number are the ends or corners of one connected set.
        at_bound: The decisions at an end of their range, where the bound may have caused the answer.
        details: What the game's `details` function returns here. Empty for a mixed equilibrium.
        total: The sum of the payoffs. Only `compare` sets it.
        gap: |total − optimal total| / |optimal total|. Only `compare` sets it.
        shadow_prices: For each constraint on intervals, its Lagrange multiplier: the gain from relaxing it by one unit.
        free: The decisions that change no payoff here, so that any value of one does as well as that listed.
        signalling: In a signalling game, "separating" or "pooling". Otherwise None.
        steady_state: In a game over time, the states and decisions in the long run, or None if play does not settle.
            The `actions` are then those at the initial state, and the `payoffs` are discounted from it.

    Examples:
        >>> found = eq.solve(eq.load("newsvendor")).unique()
        >>> found.kind, round(found.actions["order"]), found.checked, found.regret < 1e-6
        ('pure', 821, 'global search', True)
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
    signalling: Literal["separating", "pooling"] | None = field(default=None, kw_only=True)

    def to_dict(self) -> dict[str, Any]:
        """The same data that the command line prints for one equilibrium with `--json`.

        Returns:
            A dict of plain values, with `actions` if the equilibrium is pure, and `strategies` if it is mixed.

        Examples:
            >>> eq.solve(eq.load("price-duopoly")).equilibria[0].to_dict()["actions"]
            {'price1': 0.75, 'price2': 0.75}
        """
        unused = {"strategies" if self.kind == "pure" else "actions"}
        unused |= {"total", "gap"} if self.total is None else set()
        unused |= set() if self.shadow_prices else {"shadow_prices"}
        unused |= set() if self.signalling else {"signalling"}
        return {key: value for key, value in super().to_dict().items() if key not in unused}


@dataclass(frozen=True, repr=False)
class Result(Printable, Record):
    """The answer of `solve`. It prints as a table.

    Attributes:
        game: The game's name.
        parameters: The values of its parameters.
        players: The players' names.
        objective: "profit" or "cost".
        leader: The player or players who commit first, or None.
        stages: The decisions of each stage, in the order made, or None if all move at once.
        method: The algorithm that was used.
        tolerance: The relative size below which a gain from deviating was ignored.
        status: "ok"; "none" where it is proven that there is no equilibrium of the kind asked for;
            "not_found" where the search found none; or "timeout".
        complete: True only where it is proven that nothing asked for is missing.
        cycle: The profiles of a best-response cycle, if one was found.
        path: The profiles that `method="best-response"` went through.
        notes: Remarks and caveats on this answer.
        equilibria: An `Equilibrium` for each one found, in ascending order of the actions, pure before mixed.

    Examples:
        >>> result = eq.solve(eq.load("price-duopoly"))
        >>> result.status, result.complete, [found.actions["price1"] for found in result.equilibria]
        ('ok', True, [0.75, 0.76])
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
        """The one equilibrium found. That proves it unique only if the result is also `complete`.

        Returns:
            The `Equilibrium`.

        Raises:
            NotUniqueError: None was found, or time ran out, or there are several, even if they differ only in `free`
                decisions. The message says which.

        Examples:
            >>> round(eq.solve(eq.load("newsvendor")).unique().actions["order"])
            821
        """
        if len(self.equilibria) != 1 or self.status != "ok":
            message = f"Expected one equilibrium of {self.game}, but found {len(self.equilibria)}"
            if self.status == "ok":
                raise NotUniqueError(f"{message}.")
            held = " What was checked by then is in `.equilibria`." if self.equilibria else ""
            raise NotUniqueError(" ".join([f'{message} (status "{self.status}").', *self.notes]) + held)
        return self.equilibria[0]


@dataclass(frozen=True, repr=False)
class Optimum(Printable, OverTime):
    """The answer of `optimum`: the profile with the best sum of payoffs, as one central planner would choose.

    Attributes:
        actions: The value of each decision.
        payoffs: Each player's profit or cost.
        total: Their sum.
        details: What the game's `details` function returns here.
        objective: "profit" or "cost".
        at_bound: The decisions at an end of their range.
        notes: Remarks, such as that other profiles reach the same total.
        free: The decisions that do not change the total, such as a payment between the players.
        steady_state: In a game over time, the states and decisions in the long run, or None if play does not settle.

    Examples:
        >>> best = eq.optimum(eq.load("contract"))
        >>> round(best.total), best.free
        (320, ['wholesale_price'])
    """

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
    """The answer of `compare`: a `Result` with the optimum, whose equilibria each have a `total` and a `gap`.

    Attributes:
        optimum: None only where time ran out, the total is unbounded, or no feasible profile was found.
        price_of_anarchy: The ratio, at least 1, between the worst listed equilibrium's total and the
            optimum's. A lower bound unless `complete`. None where a total is zero, the totals differ in sign, or a
            continuum of equilibria gets worse until a bound stops it.

    Examples:
        >>> found = eq.compare(eq.load("contract"))
        >>> round(found.optimum.total), round(found.price_of_anarchy, 3)
        (320, 1.333)
    """

    optimum: Optimum | None
    price_of_anarchy: float | None


@dataclass(frozen=True, repr=False)
class Check(Printable, Record):
    """The answer of `check`.

    Attributes:
        game: The game's name.
        parameters: The values of its parameters.
        objective: "profit" or "cost".
        leader: The player or players who commit first, or None.
        stages: The decisions of each stage, in the order made, or None if all move at once.
        tolerance: The relative size below which a gain from deviating was ignored.
        actions: The profile that was tested.
        is_equilibrium: Whether no player was found to gain more than the tolerance allows.
        regret: The largest of the `gains`.
        checked: "exhaustive", "global search" or "partial", as for an `Equilibrium`.
        payoffs: Each player's profit or cost at the profile.
        best_responses: For each player, its best decisions against the others' given ones.
        gains: For each player, what moving to its best response is worth.
        notes: Remarks and caveats on this answer.

    Examples:
        >>> verdict = eq.check(eq.load("newsvendor"), {"order": 700})
        >>> verdict.is_equilibrium, round(verdict.best_responses["seller"]["order"])
        (False, 821)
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
        game: The model's name.
        goal: What was asked, such as `{"minimize": "gap"}`.
        status: "ok"; "not_found" where no parameter set matched or had an equilibrium; or "timeout".
        parameters: The best values found or, if none matched, the closest.
        value: The minimum or maximum reached or, for a match, the largest relative error.
        at_bound: The parameters that lie on an end of their range.
        tried: How many parameter sets were tried.
        skipped: How many of those were invalid or had no equilibrium.
        notes: Remarks, such as other values that do as well.
        result: The full, checked answer at those values; a `Comparison` if the goal needs the optimum.

    Examples:
        >>> from equilibria_games import newsvendor
        >>> tuning = eq.tune(newsvendor, {"cost": (20, 50)}, match={"order": 800})
        >>> tuning.status, round(tuning.result.unique().actions["order"])
        ('ok', 800)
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
