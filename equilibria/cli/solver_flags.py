"""The solver's options as flags, stated once for all the commands that solve."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import fields
from typing import Annotated, Any

import typer

from equilibria.cli.arguments import pairs
from equilibria.cli.output import working
from equilibria.errors import listing
from equilibria.solvers.options import FINDS, METHODS, Options

Find = Annotated[str, typer.Option(help=f"Which equilibria: {listing(FINDS, 'or')}.")]
Method = Annotated[str | None, typer.Option(help=f"The algorithm: {listing(METHODS, 'or')}.")]
Leader = Annotated[
    list[str] | None, typer.Option(metavar="PLAYER", help="A player who commits first. May be repeated.")
]
Tolerance = Annotated[float | None, typer.Option(help="Count gains up to this share of the payoff range as ties.")]
Start = Annotated[
    list[str] | None, typer.Option(metavar="DECISION=VALUE", help="Where the search sets out first. May be repeated.")
]
Prove = Annotated[bool, typer.Option("--prove", help="On intervals, try to prove that no equilibrium is missing.")]
TimeLimit = Annotated[float | None, typer.Option(metavar="SECONDS", help="Stop then, and show what was found.")]

_FLAGS = {
    "find": Find,
    "method": Method,
    "leader": Leader,
    "tolerance": Tolerance,
    "time_limit": TimeLimit,
    "start": Start,
    "prove": Prove,
}

Command = Callable[..., None]


def solving(*, without: str | None = None) -> Callable[[Command], Command]:
    """Gives a command the solver's flags in the place of its parameter `options`, which receives their values."""
    flags = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=getattr(Options, name), annotation=flag)
        for name, flag in _FLAGS.items()
        if name != without
    ]

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(**given: Any) -> None:
            chosen = {flag.name: given.pop(flag.name) for flag in flags}
            with working():
                chosen["start"] = pairs(chosen.get("start")) or None
                options = Options(**chosen)
            command(**given, options=options)

        own = inspect.signature(command).parameters.values()
        parameters = [each for one in own for each in (flags if one.name == "options" else [one])]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {each.name: each.annotation for each in parameters}
        return run

    return decorate


def keywords(options: Options) -> dict[str, Any]:
    """Those that were given, as the library's functions take them."""
    return {own.name: value for own in fields(options) if (value := getattr(options, own.name)) != own.default}
