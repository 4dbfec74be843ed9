"""Which parameters stay symbols, and how values for them are put back into the model's arguments."""

import re
from collections.abc import Collection, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
from sympy import Symbol

from equilibria.analysis.variants import Variants
from equilibria.errors import InputError, assignments, listing, suggestion
from equilibria.game.definition import Game
from equilibria.game.models import built
from equilibria.game.symbolic import place_of
from equilibria.solvers.information.agent_form import ordinary
from equilibria.tracing.symbols.numbers import exact
from equilibria.tracing.symbols.symbolic import Hold, SymbolTrace
from equilibria.tracing.symbols.terms import Inequality

_LONGEST = 12  # The elements of a longer list are data, and stay numbers unless it is named.
_ELEMENT = re.compile(r"(.+)\[(\d+)\]")


class Parameters:
    """
    Attributes:
        symbols: By name. A part of a demand is named as in "demand.sd", and an element of a list as in "cost[0]".
        values: The value of each, and of the other numbers among the parameters.
        named: Whether the user chose them.
    """

    def __init__(self, variants: Variants, names: Sequence[str] | str | None) -> None:
        self.model, self.named = variants.model, names is not None
        self._leader = variants.options.leader
        self.arguments = self.model.resolve({})
        self.values: dict[str, Any] = variants.numbers()
        real = [name for name in self.values if not variants.is_whole(name)]
        real = [name for name in real if self.named or "." not in name or self.values[name]]  # As in uniform(0, b).
        for name, value in self.arguments.items():
            if _is_vector(value) and self._takes_fractions(name):
                self.values |= {f"{name}[{place}]": float(element) for place, element in enumerate(value)}
                real += [f"{name}[{place}]" for place in range(len(value)) if self.named or len(value) <= _LONGEST]
        if names is not None:
            asked = [names] if isinstance(names, str) else list(names)
            real = [meant for name in asked for meant in self._meant(str(name), real)]
        self.symbols = {name: Symbol(name, real=True) for name in real}

    def _takes_fractions(self, name: str) -> bool:
        try:
            self.model.parameter(name).validate([float(element) * (1 - 1e-9) for element in self.arguments[name]])
        except InputError:
            return False
        return True

    def _meant(self, name: str, real: list[str]) -> list[str]:
        if meant := [known for known in real if known == name or known.startswith((f"{name}.", f"{name}["))]:
            return meant
        if name in self.arguments:
            raise InputError(f"{name} ({self.arguments[name]}) is not a real number, so it cannot stay a symbol.")
        raise InputError(f'{self.model.name} has no parameter "{name}". {suggestion(name, real)}')

    @property
    def point(self) -> dict[Symbol, float]:
        return {symbol: float(self.values[name]) for name, symbol in self.symbols.items()}

    @property
    def held(self) -> dict[str, Any]:
        """The numbers that are no symbols."""
        return {name: value for name, value in self.values.items() if name not in self.symbols}

    @property
    def fixed(self) -> dict[str, Any]:
        """Those, and the arguments that have no numbers in them, such as a switch."""
        numeric = {re.split(r"[.[]", name)[0] for name in self.values}
        return self.held | {name: value for name, value in self.arguments.items() if name not in numeric}

    def require_real(self, name: str) -> None:
        self._meant(name, list(self.symbols))

    def keep_as_numbers(self, names: Collection[str]) -> None:
        """A list or a demand stands for all its parts."""
        self.symbols = {
            name: symbol
            for name, symbol in self.symbols.items()
            if name not in names and re.split(r"[.[]", name)[0] not in names
        }

    def hold(self, hold: Hold) -> str:
        """Make numbers of symbols that have a formula only at their present values, and give the note that says so."""
        names = sorted(symbol.name for symbol in hold.symbols)
        values = assignments({name: self.values[name] for name in names})
        reason = "the equilibrium lies on a knife edge there"
        if hold.stack:
            reason = f"{place_of(hold.stack)} takes a branch of its own there, or needs a plain number"
        if self.named:
            raise InputError(
                f"{listing(names)} cannot stay a symbol at {values}, since {reason}. "
                "Leave it out of the parameters, or give it another value."
            )
        for name in names:
            del self.symbols[name]
        return f"The formulas are for {values}, since {reason}."

    def build(self, name: str, trace: SymbolTrace) -> Game:
        """The game, with a stand-in for each symbol."""
        given = self.given({key: trace.symbolic(symbol) for key, symbol in self.symbols.items()})
        parts = {key: given.pop(key) for key in list(given) if "." in key}
        return ordinary(
            built(self.model.function, name, self.model.with_parts(self.arguments | given, parts)), self._leader
        )

    def signs_kept(self, but: Collection[str] = ()) -> list[Inequality]:
        """That each symbol without a declared range stays on its side of zero."""
        return [
            Inequality(symbol if self.values[name] > 0 else -symbol, strict=True)
            for name, symbol in self.symbols.items()
            if self.values[name] and not self.limits(name) and name not in but
        ]

    def is_whole_argument(self, name: str) -> bool:
        return name in self.arguments

    def limits(self, name: str) -> dict[str, float]:
        return self.model.parameter(name).limits if name in self.arguments else {}

    def ranges(self) -> list[Inequality]:
        return [
            Inequality((symbol - exact(end)) * (1 if limit[0] == "g" else -1), strict=limit[1] == "t")
            for name, symbol in self.symbols.items()
            for limit, end in self.limits(name).items()
        ]

    def given(self, changes: Mapping[str, Any]) -> dict[str, Any]:
        """As the model takes them, with lists put together."""
        given: dict[str, Any] = {}
        for name, value in changes.items():
            if element := _ELEMENT.fullmatch(name):
                given.setdefault(element[1], list(self.arguments[element[1]]))[int(element[2])] = value
            else:
                given[name] = value
        return {name: self._like(name, value) for name, value in given.items()}

    def _like(self, name: str, value: Any) -> Any:
        original = self.arguments.get(name)
        if type(value) is not list:
            return value
        return (
            np.stack(value)
            if isinstance(original, np.ndarray)
            else tuple(value)
            if isinstance(original, tuple)
            else value
        )


def _is_vector(value: Any) -> bool:
    is_sequence = type(value) in (list, tuple) or (isinstance(value, np.ndarray) and value.ndim == 1)
    return is_sequence and len(value) > 0 and all(isinstance(x, Real) and not isinstance(x, bool) for x in value)
