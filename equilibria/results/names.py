"""The names of single numbers within an answer's vectors, and within decisions that depend on chance."""

from collections.abc import Iterator
from typing import Any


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

    flat = by_labels(values).items()
    return {element_name(name, index): element for name, value in flat for index, element in parts(value, ())}


def by_labels(values: dict[str, Any]) -> dict[str, Any]:
    """With each decision that depends on chance taken apart, under names such as `q[high]` and `q[high,low]`."""

    def parts(value: Any, labels: tuple[Any, ...]) -> Iterator[tuple[tuple[Any, ...], Any]]:
        if not isinstance(value, dict):
            yield labels, value
            return
        for label, item in value.items():
            yield from parts(item, (*labels, label))

    return {element_name(name, labels): part for name, value in values.items() for labels, part in parts(value, ())}
