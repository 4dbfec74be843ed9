"""Between a point, which has a coordinate for each decision, and the decisions' values by name."""

import contextlib
import itertools
import json
import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from equilibria.errors import InputError, listing, suggestion
from equilibria.game.definition import Game, decisions, is_conjecture
from equilibria.game.players import Decision, own_shape


def actions_at(game: Game, point: Any) -> dict[str, Any]:
    """The value of each decision at a point: for an array, a list."""
    values = [decision.space.value(x) for decision, x in zip(decisions(game), point, strict=True)]
    if not game._roster.packed:
        return dict(zip(game._roster.arguments, values, strict=True))
    held = np.fromiter(values, dtype=object)
    return {
        name: held[dims].tolist() if dims.ndim else values[dims]
        for name, (_, dims, *_) in game._roster.arguments.items()
    }


def stated_actions(game: Game, point: Any) -> dict[str, Any]:
    """The same as an answer shows them: by label, where they depend on chance."""
    actions = actions_at(game, point)
    return game._reduction.nested(actions) if game._reduction else actions


def own_actions(game: Game, own: list[Decision], coordinates: Any) -> dict[str, Any]:
    """The values of one player's decisions, from the coordinates of those alone. NaN marks one that is not yet made."""
    pairs, actions = iter(zip(own, coordinates, strict=True)), {}
    for name, space in game._roster.spaces[own[0].player].items() if own else ():
        shape = own_shape(space)
        elements = list(itertools.islice(pairs, math.prod(shape)))
        if not any(math.isnan(x) for _, x in elements):
            values = [decision.space.value(x) for decision, x in elements]
            actions[name] = values if shape else values[0]
    return actions


def coordinates_of(game: Game, actions: Mapping[str, Any]) -> dict[int, float]:
    """The coordinates of the decisions that are given, by their places in a point.

    An array is given as a list, or its text; as one value for all its elements; or by elements, such as `q[3]`.
    """
    every, arguments = decisions(game), game._roster.arguments
    if not isinstance(actions, Mapping):
        raise InputError(f"Give a value for {listing(arguments)} by name, not as a {type(actions).__name__}.")
    actions = game._reduction.flat(actions) if game._reduction else actions
    elements, values = {decision.name: dim for dim, decision in enumerate(every)}, {}
    for name in sorted(actions, key=lambda name: name not in arguments):
        if name in elements:
            values[elements[name]] = actions[name]
        elif name in arguments:
            dims = arguments[name].dims
            values |= dict(zip(dims.ravel().tolist(), _elements(name, actions[name], dims.shape), strict=True))
        else:
            raise InputError(f'{game.name} has no decision "{name}". {suggestion(name, arguments)}')
    return {dim: every[dim].space.coordinate(values[dim], every[dim].name) for dim in sorted(values)}


def _elements(name: str, value: Any, shape: tuple[int, ...]) -> list[Any]:
    def flattened(value: Any, lengths: tuple[int, ...]) -> list[Any]:
        value = value.tolist() if hasattr(value, "tolist") else value
        if not lengths:
            return [value]
        if not isinstance(value, list | tuple) or len(value) != lengths[0]:
            raise InputError(f"{name} must be a list of shape {shape}, or one value for all, not {given!r:.60}.")
        return [element for item in value for element in flattened(item, lengths[1:])]

    given = value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, str) and value.startswith("["):
        with contextlib.suppress(ValueError, RecursionError):  # Each element is text, for its own space to read.
            value = json.loads(re.sub(r"[^][,]*[^][,\s][^][,]*", lambda item: json.dumps(item[0].strip(" '\"")), value))
    elif not isinstance(value, list | tuple):
        return [value] * math.prod(shape)
    return flattened(value, shape)


def point_of(game: Game, actions: Mapping[str, Any]) -> list[float]:
    """The point at which the decisions take the given values."""
    coordinates = coordinates_of(game, actions)
    if missing := [d.name for dim, d in enumerate(decisions(game)) if dim not in coordinates]:
        missing = [name for name in missing if not is_conjecture(game, name)]
        raise InputError(f"No value was given for {listing(missing)}. Every decision needs one.")
    return list(coordinates.values())
