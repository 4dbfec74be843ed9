"""Gambit's .nfg files: both the payoff form and the outcome form are read, and the payoff form is written."""

import math
import re
from collections.abc import Iterator
from decimal import Context, Decimal
from pathlib import Path
from typing import Any

import numpy as np

from equilibria.errors import InputError
from equilibria.files.numerals import exact
from equilibria.files.text import read_text
from equilibria.formats.labels import distinct
from equilibria.game.arrays import MAX_PLAYERS
from equilibria.game.definition import Game

MAX_PAYOFFS = 20_000_000

_TOKEN = re.compile(r'"((?:[^"\\]++|\\.)*+)"|[{}"]|[^\s,{}"]+', re.DOTALL)


class _Tokens:
    def __init__(self, text: str, path: Path) -> None:
        self.text, self.path = text, path
        self._matches = _TOKEN.finditer(text)
        self.ahead = next(self._matches, None)

    def error(self, problem: str) -> InputError:
        line = self.text.count("\n", 0, self.ahead.start() if self.ahead else len(self.text.rstrip())) + 1
        return InputError(f"{self.path}, line {line}: {problem}")

    def expected(self, what: str) -> InputError:
        return self.error(f"expected {what}, but found {self.ahead[0][:40] if self.ahead else 'the end of the file'}.")

    def advance(self) -> None:
        self.ahead = next(self._matches, None)

    def at(self, *words: str) -> bool:
        return self.ahead is not None and self.ahead[0].upper() in words

    def skip(self, what: str, *words: str) -> None:
        if not self.at(*words):
            raise self.expected(what)
        self.advance()

    def at_label(self) -> bool:
        return self.ahead is not None and self.ahead[1] is not None

    def label(self, what: str) -> str:
        if self.ahead is None or self.ahead[1] is None:
            raise self.expected(f"{what} in quotes")
        text = re.sub(r'\\(["\\])', r"\1", self.ahead[1])
        self.advance()
        return text

    def number(self, what: str, *, whole: range | None = None) -> Any:
        value = exact(self.ahead[0]) if self.ahead else None
        if value is None or (whole is not None and not (isinstance(value, int) and value in whole)):
            raise self.expected(what)
        self.advance()
        return value

    def braced(self, what: str) -> Iterator[None]:
        """Yields once for each item, which the caller must read."""
        self.skip(f"{{ before {what}", "{")
        while not self.at("}"):
            yield
        self.advance()


def read_nfg(path: Path) -> Game:
    return parse_nfg(read_text(path), path)


def parse_nfg(text: str, path: Path) -> Game:
    tokens = _Tokens(text, path)
    for words in (["NFG"], ["1"], ["R", "D"]):
        tokens.skip("the header NFG 1 R", *words)
    tokens.label("a title")
    players = [tokens.label("a player's name") for _ in tokens.braced("the players")]
    strategies = [_strategies(tokens) for _ in tokens.braced("the strategies")]
    shape = [len(labels) for labels in strategies]
    if not 0 < len(players) == len(shape) <= MAX_PLAYERS or 0 in shape:
        raise tokens.error(
            f"there must be from 1 to {MAX_PLAYERS} players, each with at least one strategy. The header has "
            f"{len(players)} players, and strategies for {sum(map(bool, shape))}."
        )
    if (profiles := math.prod(shape)) * len(players) > MAX_PAYOFFS:
        raise tokens.error(
            f"the header claims {Decimal(profiles):.3g} profiles, and the limit is {MAX_PAYOFFS:,} payoffs in all. "
            "Check the header, or give the game as a payoff function."
        )
    if tokens.at_label():
        tokens.advance()
    if tokens.at("{"):
        outcomes = [[0] * len(players), *(_outcome(tokens, len(players)) for _ in tokens.braced("the outcomes"))]
        wanted = f"an outcome number from 0 to {len(outcomes) - 1}, one for each of {profiles:,} profiles"
        payoffs = [outcomes[tokens.number(wanted, whole=range(len(outcomes)))] for _ in range(profiles)]
    else:
        wanted = f"a payoff, {profiles * len(players):,} in all"
        payoffs = [tokens.number(wanted) for _ in range(profiles * len(players))]
    if tokens.ahead:
        raise tokens.expected(f"the end of the file after {profiles:,} profiles")
    arrays = np.array(payoffs, dtype=object).reshape(*shape[::-1], len(players)).T
    labels = [distinct([str(label) for label in own]) for own in strategies]
    return Game.from_arrays(*arrays, players=distinct(players, "player"), strategies=labels, name=path.name)


def _strategies(tokens: _Tokens) -> list[str] | range:
    if tokens.at("{"):
        return [tokens.label("a strategy's name") for _ in tokens.braced("the strategies")]
    return range(1, 1 + tokens.number("a number of strategies", whole=range(10**18)))


def _outcome(tokens: _Tokens, players: int) -> list[Any]:
    tokens.skip("{ before an outcome", "{")
    tokens.label("the outcome's name")
    payoffs = [tokens.number(f"a payoff for each of {players} players") for _ in range(players)]
    tokens.skip(f"}} after {players} payoffs", "}")
    return payoffs


def nfg_lines(title: str, strategies: dict[str, list[str]], arrays: list[np.ndarray], comment: str) -> Iterator[str]:
    """`arrays` hold floats or exact numbers, and more is better."""
    yield f"NFG 1 R {_quoted(title)} {{ {' '.join(map(_quoted, strategies))} }}\n"
    yield "{ " + "\n  ".join(f"{{ {' '.join(map(_quoted, own))} }}" for own in strategies.values()) + " }\n"
    yield f"{_quoted(comment)}\n\n"
    for profile in zip(*(array.T.flat for array in arrays), strict=True):
        yield " ".join(map(_written, profile)) + "\n"


def _quoted(text: str) -> str:
    return '"' + re.sub(r'"|\\(?=["\\]|\Z)', r"\\\g<0>", text) + '"'


def _written(value: Any) -> str:
    if isinstance(value, float):
        return np.format_float_positional(value + 0.0, trim="-")
    if 10**30 % value.denominator:
        return str(value)
    return f"{Context(prec=400).divide(Decimal(int(value.numerator)), value.denominator):f}"
