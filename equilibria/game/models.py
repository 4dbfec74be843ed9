"""A model: a function from parameters to a game, called with validated values."""

import functools
import inspect
import re
from collections.abc import Callable, Mapping
from typing import Any, ParamSpec

from equilibria.errors import EquilibriaError, InputError, listing, suggestion
from equilibria.game.definition import Game
from equilibria.game.parameters import REQUIRED, Parameter, implied_type

P = ParamSpec("P")

# A heading of a Google-style docstring, with the indented lines under it.
_REFERENCE_SECTION = re.compile(r"^(?:Args|Returns|Raises|Examples?):[ \t]*(?:\n(?:[ \t].*)?$)+\n?", re.MULTILINE)


class Model:
    """A function from parameters to a `Game`, with what its signature declares.

    Its `description` is the function's docstring, without the sections that are meant for callers in Python.
    """

    def __init__(
        self, function: Callable[..., Game], name: str | None = None, defaults: Mapping[str, Any] | None = None
    ) -> None:
        self.function, self.defaults = function, defaults or {}
        self.name = name or getattr(function, "__name__", "game")
        self.description = _REFERENCE_SECTION.sub("", inspect.getdoc(function) or "").strip()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "parameters"}

    @functools.cached_property
    def parameters(self) -> dict[str, Parameter]:
        try:
            signature = inspect.signature(self.function, eval_str=True)
        except Exception as error:
            raise InputError(f"The parameters of {self.name} cannot be read: {error}.") from error
        return {
            name: Parameter(
                name,
                implied_type(p.default) if p.annotation is p.empty else p.annotation,
                self.defaults.get(name, p.default),
            )
            for name, p in signature.parameters.items()
            if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
        }

    def parameter(self, name: str) -> Parameter:
        if name not in self.parameters:
            raise InputError(f'{self.name} has no parameter "{name}". {suggestion(name, self.parameters)}')
        return self.parameters[name]

    def with_defaults(self, given: Mapping[str, Any]) -> "Model":
        """The same model, with these values read once and for all, files included."""
        values = {name: value for name, value in self._values(given).items() if value is not REQUIRED}
        return Model(self.function, self.name, values)

    def resolve(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Every parameter's validated value. A key such as "demand.sd" sets one part of a value."""
        values = self._values(given)
        if missing := [name for name, value in values.items() if value is REQUIRED]:
            raise InputError(f"{self.name} needs a value for {listing(missing)}.")
        return values

    def _values(self, given: Mapping[str, Any]) -> dict[str, Any]:
        values = {name: parameter.default for name, parameter in self.parameters.items()}
        for key, value in given.items():
            parameter = self.parameter(key.partition(".")[0])
            if "." not in key:
                values[key] = value if value is parameter.default else parameter.validate(value)
        return self.with_parts(values, {key: value for key, value in given.items() if "." in key})

    @staticmethod
    def with_parts(values: dict[str, Any], parts: Mapping[str, Any]) -> dict[str, Any]:
        changes: dict[str, dict[str, Any]] = {}
        for key, value in parts.items():
            name, _, part = key.partition(".")
            if not hasattr(values[name], "with_parts"):
                unset = values[name] is REQUIRED or values[name] is None
                problem = "has no value yet" if unset else f"is {values[name]}, which has no parts"
                raise InputError(f"{key} cannot be set: {name} {problem}.")
            changes.setdefault(name, {})[part] = value
        return values | {name: values[name].with_parts(**own) for name, own in changes.items()}

    def build(self, given: Mapping[str, Any]) -> Game:
        return built(self.function, self.name, self.resolve(given))

    def build_or_explain(self, given: Mapping[str, Any]) -> Game:
        """`build`, for callers that report a fault in the game's own code as bad input."""
        try:
            return self.build(given)
        except EquilibriaError:
            raise
        except Exception as error:
            raise InputError(f"{self.name} could not be built: {type(error).__name__}: {error}") from error


def built(function: Callable[..., Game], name: str, values: dict[str, Any]) -> Game:
    """The game for values that are already validated, carrying them and its name."""
    game = function(**values)
    if not isinstance(game, Game):
        raise InputError(f"{name} must return a Game, not a {type(game).__name__}.")
    if values or game.name == "game":
        game.name, game.parameters = name, values
    return game


def as_model(function: Any, name: str | None = None) -> Model:
    """The model behind a game function, decorated with `model` or not."""
    if isinstance(function, Model):
        return function
    if not callable(function):
        raise InputError(f"Expected a function that returns a Game, not a {type(function).__name__}.")
    declared = getattr(function, "_model", None)
    if declared is None:
        return Model(function, name)
    return declared if name in (None, declared.name) else Model(declared.function, name)


def constant(game: Game, name: str | None = None) -> Model:
    """A game without parameters, as a model."""
    return Model(lambda: game, name or game.name)


def model(function: Callable[P, Game]) -> Callable[P, Game]:
    """Decorate a game function, so that calls from Python are validated as the command line's are.

    Its results then carry its name, with hyphens for underscores, and its parameters.

    Args:
        function: Takes parameters and returns a `Game`. Their annotations say which values are allowed.

    Returns:
        A function with the same signature, which raises `InputError` for an unknown parameter or a bad value.

    Examples:
        >>> @eq.model
        ... def lone_seller(cost: float = 0.2):
        ...     return eq.Game(lambda p: {"firm": (p - cost) * (1 - p)}, {"firm": {"p": eq.Interval(0, 1)}})
        >>> result = eq.solve(lone_seller(cost=0.5))
        >>> result.game, result.parameters
        ('lone-seller', {'cost': 0.5})
    """
    declared = Model(function, function.__name__.replace("_", "-"))

    @functools.wraps(function)
    def build(*args: Any, **given: Any) -> Game:
        names = list(declared.parameters)
        if len(args) > len(names):
            raise InputError(f"{declared.name} takes {len(names)} parameters, not {len(args)}.")
        positional = dict(zip(names, args, strict=False))
        if twice := positional.keys() & given.keys():
            raise InputError(f"{listing(sorted(twice))} was given twice.")
        return declared.build(positional | given)

    build._model = declared  # type: ignore[attr-defined]
    return build
