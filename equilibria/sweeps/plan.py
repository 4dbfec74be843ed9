"""A sweep's parameter sets, in order: each row of a table, times every combination of the varied values."""

import functools
import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from equilibria.errors import InputError
from equilibria.files.reading import Reading
from equilibria.game.models import Model
from equilibria.game.order import Leader
from equilibria.game.parameters import REQUIRED
from equilibria.results.records import jsonable
from equilibria.sweeps.columns import Records, records_of
from equilibria.sweeps.values import MAX_SETS, Steps, too_many, values_of


class ParameterSet(NamedTuple):
    shown: dict[str, Any]
    values: dict[str, Any] | str  # Ready to use, with any file already read; or the reason why not.
    leader: Leader = None  # In place of the one in the solver's options.


class Plan:
    def __init__(
        self,
        model: Model,
        vary: Mapping[str, Any] | None,
        fixed: Mapping[str, Any] | None,
        params: Any,
        reading: Reading | None = None,
    ) -> None:
        if not all(map(_is_by_name, (vary, fixed))):
            raise InputError('Give the parameters by name, as in {"cost": [10, 20, 30]}.')
        self.axes = {name: values_of(name, given) for name, given in (vary or {}).items()}
        self.records = Records([], [], [[]]) if params is None else records_of(model, params, reading)
        self.count = len(self.records.rows) * math.prod(map(len, self.axes.values()))
        if self.count > MAX_SETS:
            raise too_many("The product of the lists and ranges", self.count)
        columns = [name for name, used in zip(*self.records[:2], strict=True) if used]
        self.varied = [*columns, *self.axes]
        self.changing = list(dict.fromkeys(model.parameter(str(name).partition(".")[0]).name for name in self.varied))
        fixed = dict(fixed or {})
        for name in self.varied:
            if name in fixed or self.varied.count(name) > 1:
                raise InputError(f"{name} is given twice: it can be fixed, varied or a column, but only one of them.")
        # A fixed part of a varied value, such as demand.sd beside several demands, applies to each.
        self.parts = {name: fixed.pop(name) for name in list(fixed) if name.partition(".")[0] in self.varied}
        self.model = model.with_defaults(fixed)
        self.defaults = {name: parameter.default for name, parameter in self.model.parameters.items()}
        self._require_complete()
        self._from_text = functools.lru_cache(1000)(lambda name, text: self.model.parameter(name).validate(text))

    def _require_complete(self) -> None:
        """Refuse at once what would fail in every set."""
        for name, default in self.defaults.items():
            if default is REQUIRED and name not in self.varied:
                raise InputError(f"{self.model.name} needs a value for {name}.")
        for name in self.varied:
            whole, dot, part = name.partition(".")
            if dot and whole not in self.varied:
                self.model.with_defaults({name: getattr(self.defaults[whole], "_parts", {}).get(part)})

    def sets(self, start: int = 0) -> Iterator[ParameterSet]:
        for index in range(start, self.count):
            given = {}
            for name, values in reversed(self.axes.items()):
                index, position = divmod(index, len(values))
                given[name] = values[position]
            row = dict(zip(self.records.names, self.records.rows[index], strict=True))
            yield self._resolved(row | dict(reversed(given.items())))

    def _resolved(self, given: dict[str, Any]) -> ParameterSet:
        shown, values, problems = dict(given), {name: self.defaults[name] for name in self.changing}, []
        parts = dict(self.parts)
        for name in self.varied:
            empty = given[name] is None and name not in self.axes
            try:
                if "." in name:
                    parts |= {} if empty else {name: given[name]}
                    shown[name] = _as_number(given[name])
                elif not empty:
                    shown[name] = values[name] = self._validated(name, given[name])
                elif values[name] is REQUIRED:
                    raise InputError(f"{name} has no default, so its cell cannot be empty.")
                else:
                    shown[name] = values[name]
            except InputError as error:
                problems.append(str(error))
        try:
            values = values if problems else self.model.with_parts(values, parts)
        except InputError as error:
            problems.append(str(error))
        return ParameterSet(jsonable(shown), " ".join(problems) or values)

    def _validated(self, name: str, value: Any) -> Any:
        return self._from_text(name, value) if isinstance(value, str) else self.model.parameter(name).validate(value)

    def contents(self) -> Iterator[Any]:
        """Everything that the sets depend on, with the contents of any file that a value names."""
        yield from (self.defaults, self.parts, self.axes, self.records)
        for name in self.varied:
            if name in self.axes:
                given = [] if isinstance(self.axes[name], Steps) else self.axes[name]
            else:
                column = self.records.names.index(name)
                given = [row[column] for row in self.records.rows]
            for text in dict.fromkeys(value for value in given if isinstance(value, str) and "(" in value):  # type: ignore[union-attr]
                try:
                    yield self._validated(name, text)
                except InputError as error:
                    yield str(error)


def _is_by_name(given: Any) -> bool:
    if isinstance(given, Mapping):
        return all(isinstance(name, str) for name in given)
    return given is None or (isinstance(given, list | tuple) and not given)


def _as_number(value: Any) -> Any:
    try:
        return float(value) if isinstance(value, str) and math.isfinite(float(value)) else value
    except ValueError:
        return value
