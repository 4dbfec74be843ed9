"""`solve`: choose the algorithm that suits the game and the question."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from equilibria.errors import InputError, enough_memory
from equilibria.game.deadline import OutOfTime
from equilibria.game.definition import Game, is_finite, is_signalling, owned, require_finite, strategy_counts
from equilibria.results.records import Result
from equilibria.solvers.batch import Batch
from equilibria.solvers.continuous.iteration import iterate_on_intervals
from equilibria.solvers.continuous.multistart import multistart
from equilibria.solvers.deals import rule_out
from equilibria.solvers.dynamic.search import collocate
from equilibria.solvers.findings import Findings
from equilibria.solvers.finite.cycle import best_response_walk, iterate_on_grid, walk_to_rest
from equilibria.solvers.finite.grid import grid_search
from equilibria.solvers.finite.normal_form import NormalForm
from equilibria.solvers.finite.ties import Ties
from equilibria.solvers.freedom import mark_free
from equilibria.solvers.information.before_signal import solve_signalling
from equilibria.solvers.information.outcomes import first_games, join
from equilibria.solvers.information.residuals import rule_out_unsolved
from equilibria.solvers.mixed import one
from equilibria.solvers.mixed.bimatrix import can_enumerate
from equilibria.solvers.mixed.search import ENUMERATIONS, Forbidden, MixedSearch
from equilibria.solvers.mixed.supports import can_search
from equilibria.solvers.mixtures import search as mixtures
from equilibria.solvers.notes import ON_SINGLE_NUMBERS, NoteKind, extended
from equilibria.solvers.options import Options
from equilibria.solvers.progress import progress
from equilibria.solvers.proof import search as proof
from equilibria.solvers.stages.induction import induce

_SLOW = 3  # Seconds, after which a payoff that takes no arrays earns advice.


def solve(
    game: Game,
    *,
    find: str = "auto",
    method: str | None = None,
    leader: str | list[str] | None = None,
    tolerance: float | None = None,
    time_limit: float | None = None,
    start: Mapping[str, Any] | None = None,
    prove: bool = False,
) -> Result:
    """The Nash equilibria of a game, each checked against every player's whole decision space.

    On finite games the search is exhaustive. On intervals it is numerical, and may miss equilibria unless `prove`
    succeeds. A game with stages is solved by backward induction, and one with `dynamics` for its Markov-perfect
    equilibrium.

    Args:
        game: The `Game`.
        find: "pure" for the pure equilibria; "auto" for those, or one mixed equilibrium where a finite
            game has none; "one" to stop at the first that is checked; "all" for every equilibrium of a finite game;
            "mixed" for one in which two players may mix on intervals.
        method: The algorithm. By default the engine picks one, and the result says which.
        leader: A player who commits first, or a list of them. It replaces the game's own leader or stages.
        tolerance: The largest gain from deviating that is ignored, as a share of the player's range of payoffs.
            By default a gain is measured against the two payoffs being compared, which is stricter.
        time_limit: Seconds after which to return what has been found, with status "timeout".
            Ctrl-C does the same.
        start: Values of some or all decisions, from which the search sets out first.
        prove: On intervals, try to prove that the list of pure equilibria is complete: by interval arithmetic, or
            in stages by exact algebra.

    Returns:
        A `Result`. Finding no equilibrium is not an error: see its `status` and `notes`.

    Raises:
        InputError: An option is wrong or does not suit the game, or the game is too large.
        PayoffError: The payoff function raised, returned NaN or left out a player.

    Examples:
        >>> def profits(x, y):
        ...     return {"one": (90 - x - y) * x, "two": (90 - x - y) * y}
        >>> game = eq.Game(profits, {"one": {"x": eq.Interval(0, 90)}, "two": {"y": eq.Interval(0, 90)}})
        >>> round(eq.solve(game).unique().actions["x"], 3)
        30.0
        >>> round(eq.solve(game, leader="one").unique().actions["x"], 3)
        45.0
    """
    options = Options(find, method, leader, tolerance, time_limit, start, prove)
    findings = options.begin(game)
    with progress(findings.evaluate, "Searching"):
        return run(findings, options)


def run(findings: Findings, options: Options) -> Result:
    method = None if options.method == "auto" else options.method
    if findings.game._over_time:
        _require_fit_over_time(options, method)
    _require_fit(findings, options.find, method)
    findings.method = method or ("grid" if is_finite(findings.game) else "multistart")
    stopped = False
    with enough_memory(), np.errstate(all="ignore"):
        try:
            _solve(findings, options, method)
            mark_free(findings)
        except (OutOfTime, KeyboardInterrupt):
            stopped, findings.interrupted = True, findings.evaluate.deadline.remaining() > 0
            cause = "Ctrl-C" if findings.interrupted else "its time limit"
            findings.notes.append(
                f"The search was stopped by {cause} before it finished, so equilibria may be missing."
            )
        rule_out(findings)
        rule_out_unsolved(findings)
        if options.find == "one" and findings.found:
            findings.keep_first()
        if not findings.evaluate.vectorised and (stopped or findings.evaluate.deadline.elapsed() > _SLOW):
            findings.notes.append(ON_SINGLE_NUMBERS)
        return findings.result(timed_out=stopped)


def _solve(findings: Findings, options: Options, method: str | None) -> None:
    if games := first_games(findings.game):
        join(findings, _each_solved(games, findings, options))
    elif findings.game._over_time:
        collocate(findings)
    elif is_signalling(findings.game):
        solve_signalling(findings, lambda game: searched(game, findings, replace(options, leader=None, prove=False)))
    elif not findings.settled:
        _search(findings, _meant(findings, options.find, method), method)
    if options.prove and not (games or is_finite(findings.game)):
        _prove(findings)


def _each_solved(games: list[Game], whole: Findings, options: Options) -> list[Findings]:
    """The games that start from the outcomes of a first, public chance move. Most are settled as one batch."""
    batch = Batch(replace(options, start=None), whole.evaluate.deadline)
    for game in games:
        batch.add(game)
    settled = batch.settle()
    return [searched(game, whole, options, settled.get(id(game))) for game in games]


def searched(game: Game, whole: Findings, options: Options, settled: Findings | None = None) -> Findings:
    """A game that is part of a larger question, under that one's clock."""
    deadline, options = whole.evaluate.deadline, replace(options, start=None)
    if run(part := settled or options.begin(game, deadline), options).status == "timeout":
        deadline.check()
        raise KeyboardInterrupt  # Time is left, so Ctrl-C stopped the part. It must stop the whole too.
    return part


def _prove(findings: Findings) -> None:
    if is_signalling(findings.game):
        findings.notes.append("No proof is made for a signalling game.")
    elif findings.order:
        from equilibria.solvers.exact.proof import prove_in_stages

        prove_in_stages(findings)
    else:
        proof.prove(findings)


def _search(findings: Findings, find: str, method: str | None) -> None:
    if findings.order:
        induce(findings, find)
    elif is_finite(findings.game):
        _finite(findings, find, method)
    elif find == "mixed":
        findings.method = mixtures.METHOD
        mixtures.double_oracle(findings)
    elif method == "best-response":
        iterate_on_intervals(findings)
    else:
        multistart(findings, find)
        if mixtures.unsuited(findings) is None and not findings.game._reduction:
            advice = ' For a mixed one without a Grid, use find="mixed", or --find mixed.'
            findings.notes = extended(findings.notes, NoteKind.EMPTY, advice)


def _require_fit_over_time(options: Options, method: str | None) -> None:
    if options.find in ("all", "mixed"):
        raise InputError(
            f'find "{options.find}" is not for games over time, which do not cover mixing. Leave that option out.'
        )
    if given := [
        name for name, value in (("method", method), ("start", options.start), ("prove", options.prove)) if value
    ]:
        raise InputError(
            f"{given[0]} is not for games over time. They are solved by collocation, for the feedback equilibrium "
            "that is the limit of finite horizons. Leave that option out."
        )


def _require_fit(findings: Findings, find: str, method: str | None) -> None:
    if findings.game._reduction and (find in ("all", "mixed") or method not in (None, "grid", "multistart")):
        raise InputError(
            f"{_asked(find, method)} is not for games with chance, hidden decisions or equations, of which only pure "
            "equilibria are found. Leave that option out."
        )
    if find == "mixed" and not is_finite(findings.game) and (reason := mixtures.unsuited(findings, method)):
        raise InputError(f'find "mixed" on intervals is for two players who move at once, and {reason}.')
    if find == "all" or method not in (None, "multistart", "best-response"):
        require_finite(findings.game, _asked(find, method), ", or leave that option out")
    if method == "multistart" and is_finite(findings.game):
        raise InputError('method "multistart" is for games with an interval. This game is finite: use "grid".')
    if findings.order and method not in (None, "grid", "multistart"):
        raise InputError(f'method "{method}" is for players who move at once, but this game has stages.')
    if findings.game.constraints and method == "best-response" and not is_finite(findings.game):
        raise InputError('method "best-response" finds no shadow prices, so it is not for constraints on intervals.')
    if find == "all" and method in ("grid", "best-response", *one.METHODS) and not findings.order:
        raise InputError(f'method "{method}" cannot find all equilibria. Leave the choice to the engine.')
    if findings.game.bargains and (
        find in ("all", "mixed") or method not in (None, "grid", "multistart", "best-response")
    ):
        raise InputError(
            f"{_asked(find, method)} finds mixed equilibria, and a bargain does not mix. Leave that option out."
        )
    if find == "pure" and method in (*one.METHODS, *ENUMERATIONS):
        raise InputError(f'method "{method}" finds mixed equilibria too, so it does not go with find "pure".')


def _movers(game: Game) -> list[int]:
    """How many strategies each agent has that decides anything."""
    return [count for count, own in zip(strategy_counts(game), owned(game), strict=True) if own]


def _meant(findings: Findings, find: str, method: str | None) -> str:
    """What to search for, which may be more than is asked."""
    game = findings.game
    if game._reduction:
        return "pure"
    if find == "one" and game.bargains:  # The first may be no deal.
        return "auto"
    if find == "mixed" and is_finite(game):
        sizes = _movers(game)
        is_small = can_enumerate(*sizes) if len(sizes) == 2 else can_search(tuple(sizes))
        return "all" if is_small and not (findings.order or method or game.constraints) else "auto"
    return find


def _asked(find: str, method: str | None) -> str:
    return f'find "{find}"' if find in ("all", "mixed") else f'method "{method}"'


def _finite(findings: Findings, find: str, method: str | None) -> None:
    if method == "best-response":
        iterate_on_grid(findings)
    elif method == "nashpy":
        MixedSearch(findings).by_nashpy(find)
    elif method in one.METHODS:
        MixedSearch(findings).one(method)
    elif (find == "all" and len(_movers(findings.game)) > 1) or method in ENUMERATIONS:
        MixedSearch(findings).every(method)
    elif find == "one" and method is None and _rests(findings):
        findings.method = "best-response"
    else:
        ties = grid_search(findings)
        if not findings.found:
            _without_pure_equilibrium(findings, find, ties)


def _rests(findings: Findings) -> bool:
    walk_to_rest(findings, NormalForm(findings.evaluate, exhaustive=False))
    return bool(findings.found)


def _without_pure_equilibrium(findings: Findings, find: str, ties: Ties) -> None:
    form = NormalForm(findings.evaluate)
    form.require_feasible()
    cycle = best_response_walk(form, ties, form.cell(findings.start)).cycle
    findings.cycle = cycle and [form.point(cell) for cell in cycle]
    if find == "pure" or findings.game.bargains:
        return
    if not one.within_limits(form.shape):
        findings.notes.append(
            f"A mixed equilibrium exists, but is only computed up to {one.MAX_PROFILES:,} profiles and "
            f"{one.MAX_STRATEGIES:,} strategies. Use a coarser grid."
        )
        return
    try:
        search = MixedSearch(findings, ties)
    except Forbidden as refusal:
        findings.notes.append(str(refusal))
    else:
        findings.notes.append("There is no pure equilibrium (proven).")
        search.one(None)
