"""A game's parameters, declared once in its function's signature.

That declaration drives validation in Python, `equilibria describe` and the command line.
"""

import functools
import inspect
import types
import typing
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, ParamSpec

import numpy as np
import pydantic
from pydantic.fields import FieldInfo

from equilibria.errors import EquilibriaError, InputError, listing, suggestion
from equilibria.game import Game

P = ParamSpec("P")
REQUIRED = inspect.Parameter.empty

_CONFIG = pydantic.ConfigDict(allow_inf_nan=False, arbitrary_types_allowed=True)
_LIMITS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}
_KINDS = {float: "a number", int: "a whole number", bool: "true or false", str: "text"}


def Param(
    meaning: str, *, gt: float | None = None, ge: float | None = None, lt: float | None = None, le: float | None = None
) -> Any:
    """A parameter's meaning and range, as in `cost: Annotated[float, Param("unit cost", ge=0)] = 10`."""
    return pydantic.Field(description=meaning, gt=gt, ge=ge, lt=lt, le=le)


@dataclass(frozen=True)
class Parameter:
    name: str
    annotation: Any
    default: Any

    @functools.cached_property
    def _field(self) -> FieldInfo:
        return FieldInfo.from_annotation(self.annotation)

    @functools.cached_property
    def _adapter(self) -> pydantic.TypeAdapter[Any]:
        try:
            return pydantic.TypeAdapter(self.annotation, config=_CONFIG)
        except pydantic.PydanticUserError:  # A model or dataclass brings its own configuration.
            return pydantic.TypeAdapter(self.annotation)

    @functools.cached_property
    def kinds(self) -> list[Any]:
        """The types that a value may have."""
        return _alternatives(self.annotation)

    @property
    def meaning(self) -> str:
        return self._field.description or ""

    @property
    def allowed(self) -> str:
        """The type and range in words: "a number, at least 0 and below 1"."""
        limits = {
            words: f"{getattr(rule, limit):g}"
            for limit, words in _LIMITS.items()
            for rule in self._field.metadata
            if getattr(rule, limit, None) is not None
        }
        kinds = " or ".join(_in_words(kind) for kind in self.kinds if kind is not type(None))
        if limits.keys() == {"at least", "at most"}:
            return f"{kinds} from {limits['at least']} to {limits['at most']}"
        return ", ".join(filter(None, [kinds, " and ".join(map(" ".join, limits.items()))]))

    def validate(self, value: Any) -> Any:
        """`value` in the declared type. Text is read as the command line writes it."""
        given = value
        if isinstance(value, str):
            value = self._from_text(value.strip())
        elif isinstance(value, np.generic):
            value = value.item()
        try:
            if isinstance(value, bool) and bool not in self.kinds and Any not in self.kinds:
                raise InputError(f"{self.name} must be {self.allowed}, not {given}.")
            try:
                return self._adapter.validate_python(value)
            except InputError as error:
                raise InputError(f"{self.name}: {error}") from None
        except pydantic.ValidationError as error:
            first = error.errors()[0]
            if first["type"] == "value_error":
                raise InputError(f"{self.name}: {first['ctx']['error']}") from None
            shown = f'"{given}"' if isinstance(given, str) else repr(value)
            raise InputError(f"{self.name} must be {self.allowed}, not {shown:.80}.") from None

    def _from_text(self, text: str) -> Any:
        if text.lower() in ("none", "null") and type(None) in self.kinds:
            return None
        if str in self.kinds:
            return text
        for kind in self.kinds:
            if typing.get_origin(kind) is Literal:
                for option in typing.get_args(kind):
                    if str(option).lower() == text.lower():
                        return option
        if text.startswith("[") and text.endswith("]") and text.count("[") == 1:
            return [self._from_text(item.strip()) for item in text[1:-1].split(",") if text[1:-1].strip()]
        if Any in self.kinds or int in self.kinds:
            for read in (int, pydantic.TypeAdapter(float, config=_CONFIG).validate_python):
                try:
                    return read(text)
                except ValueError:
                    continue
        return text


def _alternatives(annotation: Any) -> list[Any]:
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is Annotated:
        return _alternatives(arguments[0])
    if origin in (typing.Union, types.UnionType):
        return [kind for argument in arguments for kind in _alternatives(argument)]
    return [annotation]


def _in_words(kind: Any) -> str:
    if typing.get_origin(kind) is Literal:
        return listing(typing.get_args(kind), "or")
    if (typing.get_origin(kind) or kind) in (list, tuple):
        return "a list in brackets"
    return "anything" if kind is Any else _KINDS.get(kind) or f"a {getattr(kind, '__name__', 'value').lower()}"


def _implied_type(default: Any) -> Any:
    """The type of a parameter that declares none. A default of 10 does not rule out 10.5."""
    if type(default) in (int, float):
        return int | float if isinstance(default, int) else float
    return type(default) if isinstance(default, bool | str) else _shared_base(default)


def _shared_base(default: Any) -> Any:
    bases = [base for base in type(default).__mro__ if "__get_pydantic_core_schema__" in vars(base)]
    return bases[-1] if bases and not isinstance(default, pydantic.BaseModel) else Any


class Model:
    """A function from parameters to a `Game`, with what its signature declares."""

    def __init__(
        self, function: Callable[..., Game], name: str | None = None, defaults: Mapping[str, Any] | None = None
    ) -> None:
        self.function, self.defaults = function, defaults or {}
        self.name = name or getattr(function, "__name__", "game")
        self.description = inspect.getdoc(function) or ""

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
                _implied_type(p.default) if p.annotation is p.empty else p.annotation,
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
