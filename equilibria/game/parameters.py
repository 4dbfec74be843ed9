"""A game's parameters, declared once in its function's signature.

That declaration drives validation in Python, `equilibria describe` and the command line.
"""

import functools
import inspect
import operator
import types
import typing
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
import pydantic
from pydantic.fields import FieldInfo

from equilibria.errors import InputError, listing
from equilibria.tracing.standin import is_valued, plain

REQUIRED = inspect.Parameter.empty

_CONFIG = pydantic.ConfigDict(allow_inf_nan=False, arbitrary_types_allowed=True)
_LIMITS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}
_KINDS = {float: "a number", int: "a whole number", bool: "true or false", str: "text"}


def Param(
    meaning: str, *, gt: float | None = None, ge: float | None = None, lt: float | None = None, le: float | None = None
) -> Any:
    """A parameter's meaning and allowed range, for use inside `typing.Annotated`.

    Values outside the range are refused, and `characterize` and `derive` take the range as an assumption.

    Args:
        meaning: The text that `equilibria describe` shows.
        gt: The value must be greater than this.
        ge: The value must be at least this.
        lt: The value must be less than this.
        le: The value must be at most this.

    Returns:
        The annotation.

    Examples:
        >>> from typing import Annotated
        >>> @eq.model
        ... def monopoly(cost: Annotated[float, eq.Param("unit cost", ge=0, le=1)] = 0.2):
        ...     return eq.Game(lambda p: {"firm": (p - cost) * (1 - p)}, {"firm": {"p": eq.Interval(0, 1)}})
        >>> monopoly(cost=2)
        Traceback (most recent call last):
        equilibria.errors.InputError: cost must be a number from 0 to 1, not ...
    """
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

    @functools.cached_property
    def limits(self) -> dict[str, float]:
        """Its range, by "gt", "ge", "lt" and "le"."""
        return {
            limit: getattr(rule, limit)
            for limit in _LIMITS
            for rule in _rules(self.annotation)
            if getattr(rule, limit, None) is not None
        }

    @property
    def meaning(self) -> str:
        return self._field.description or ""

    @property
    def allowed(self) -> str:
        """The type and range in words: "a number, at least 0 and below 1"."""
        limits = {_LIMITS[limit]: f"{end:g}" for limit, end in self.limits.items()}
        kinds = " or ".join(_in_words(kind) for kind in self.kinds if kind is not type(None))
        if limits.keys() == {"at least", "at most"}:
            return f"{kinds} from {limits['at least']} to {limits['at most']}"
        return ", ".join(filter(None, [kinds, " and ".join(map(" ".join, limits.items()))]))

    def validate(self, value: Any) -> Any:
        """`value` in the declared type. Text is read as the command line writes it."""
        if is_valued(value):
            return self._traced(value)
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

    def _traced(self, value: Any) -> Any:
        """Where one traced model calls another, the range becomes a condition."""
        number = self.validate(plain(value))
        if float not in self.kinds and int in self.kinds:
            return int(value)
        for limit, end in self.limits.items() if isinstance(number, float | int) else ():
            bool(getattr(operator, limit)(value, end))
        return value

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


def _rules(annotation: Any) -> list[Any]:
    if typing.get_origin(annotation) in (typing.Union, types.UnionType):
        return [rule for argument in typing.get_args(annotation) for rule in _rules(argument)]
    return FieldInfo.from_annotation(annotation).metadata if typing.get_origin(annotation) is Annotated else []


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
    return (
        "anything"
        if kind is Any
        else _KINDS.get(kind) or getattr(kind, "_in_words", "") or f"a {getattr(kind, '__name__', 'value').lower()}"
    )


def implied_type(default: Any) -> Any:
    """The type of a parameter that declares none. A default of 10 does not rule out 10.5."""
    if type(default) in (int, float):
        return int | float if isinstance(default, int) else float
    return type(default) if isinstance(default, bool | str) else _shared_base(default)


def _shared_base(default: Any) -> Any:
    bases = [base for base in type(default).__mro__ if "__get_pydantic_core_schema__" in vars(base)]
    return bases[-1] if bases and not isinstance(default, pydantic.BaseModel) else Any
