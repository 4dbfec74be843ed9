"""Many cells as spans of one buffer. A log has millions, and only the distinct ones that matter become strings."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from equilibria.files.cells import Typed, Uncalculated
from equilibria.files.column import Column, factorised

DIGITS = b"0123456789"
PADDING = bytes(8)  # Ends every buffer, so that eight bytes can be read at once from anywhere in a cell.

_KINDS = (str, Typed, Uncalculated)
_CODES = {kind: code for code, kind in enumerate(_KINDS)}
_NINES = bytes.maketrans(DIGITS, b"9" * len(DIGITS))
_MASKS = np.array([256**size - 1 for size in (8, 1, 2, 3, 4, 5, 6, 7)], np.uint64)


@dataclass(frozen=True, eq=False)
class Spans:
    data: bytes  # UTF-8.
    starts: np.ndarray
    sizes: np.ndarray
    kinds: np.ndarray  # Positions in _KINDS.

    @classmethod
    def of(cls, texts: Sequence[str]) -> "Spans":
        encoded = [_encoded(text) for text in texts]
        sizes = np.fromiter(map(len, encoded), int, len(texts))
        kinds = np.array([_CODES.get(type(text), 0) for text in texts], np.uint8)
        return cls(b"".join([*encoded, PADDING]), np.cumsum(sizes) - sizes, sizes, kinds)

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, which: np.ndarray | slice) -> "Spans":
        return Spans(self.data, self.starts[which], self.sizes[which], self.kinds[which])

    def __iter__(self) -> Iterator[str]:
        for start, size, kind in zip(self.starts.tolist(), self.sizes.tolist(), self.kinds.tolist(), strict=True):
            yield _KINDS[kind](self.data[start : start + size].decode(errors="surrogatepass"))

    @property
    def filled(self) -> np.ndarray:
        return self.sizes > 0

    def are(self, kind: type[str]) -> np.ndarray:
        return np.asarray(self.kinds == _CODES[kind])

    def bounded_by(self, marks: bytes) -> np.ndarray:
        """Which cells both start and end with one of these bytes."""
        table, data = np.frombuffer(_table(marks), bool), np.frombuffer(self.data, np.uint8)
        return np.asarray(table.take(data[self.starts]) & table.take(data[self.starts + self.sizes - 1]) & self.filled)

    def holding(self, marks: bytes) -> np.ndarray:
        """Which cells have one of these bytes."""
        found = np.flatnonzero(np.frombuffer(self.data.translate(_table(marks)), bool))
        return np.searchsorted(found, self.starts) < np.searchsorted(found, self.starts + self.sizes)

    def starting_with(self, text: str) -> np.ndarray:
        """The positions of the cells that do."""
        wanted, data = _encoded(text), np.frombuffer(self.data, np.uint8)
        found = np.flatnonzero(self.sizes >= len(wanted))
        for offset, byte in enumerate(wanted):
            found = found[data[offset:][self.starts[found]] == byte]
        return found

    def sized_like(self, texts: set[str]) -> np.ndarray:
        """Which cells could be one of these."""
        return np.isin(self.sizes, [len(_encoded(text)) for text in texts])

    @cached_property
    def texts(self) -> Column[str]:
        """Cells of different kinds have different codes, even where their text is the same."""
        distinct, codes = self._factorised()
        return Column(list(self[distinct]), codes)

    @cached_property
    def shapes(self) -> Column[str]:
        """The texts with 9 for every digit. Times and tickets may all differ, but they have few shapes."""
        distinct, codes = self._factorised(_NINES)
        return Column([text.translate(_NINES) for text in self[distinct]], codes)

    def _factorised(self, translation: bytes | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Cells are compared as rows of 64-bit words, those of one length at a time."""
        lengths, firsts = (self.sizes + 7) >> 3, np.empty(len(self), int)
        words = np.ndarray(len(self.data) - 7, "<u8", self.data, strides=(1,))
        for length in np.flatnonzero(np.bincount(lengths)):
            own = np.flatnonzero(lengths == length)
            sizes, keys = self.sizes[own], np.empty((length + 1, len(own)), np.uint64)
            keys[1:] = words[self.starts[own] + 8 * np.arange(length)[:, None]]
            if translation:
                keys[1:] = np.ndarray(keys[1:].shape, np.uint64, keys[1:].tobytes().translate(translation))
            keys[-1] &= _MASKS[sizes & 7]
            keys[0] = sizes * len(_KINDS) + self.kinds[own]
            distinct, codes = factorised(keys)
            firsts[own] = own[distinct[codes]]
        return factorised(firsts[None])

    def shortened(self, cut: Callable[[str], str]) -> "Spans":
        """`cut` gives the start of a text, and must go by its shape alone."""
        return replace(self, sizes=self.shapes.each(lambda shape: len(_encoded(cut(shape))), int))

    def rewritten(self, which: np.ndarray, function: Callable[[str], str]) -> "Spans":
        """With the function's result in place of each of these cells."""
        old = self[which].texts
        if (texts := list(map(function, old.values))) == old.values:
            return self
        new = Spans.of(texts)[old.codes]
        return replace(self, data=self.data + new.data).assigned(
            which, replace(new, starts=new.starts + len(self.data))
        )

    def assigned(self, which: np.ndarray, others: "Spans") -> "Spans":
        """With other spans of the same buffer in place of these cells."""
        starts, sizes, kinds = self.starts.copy(), self.sizes.copy(), self.kinds.copy()
        starts[which], sizes[which], kinds[which] = others.starts, others.sizes, others.kinds
        return Spans(self.data, starts, sizes, kinds)


def _encoded(text: str) -> bytes:
    return text.encode(errors="surrogatepass")


def _table(marks: bytes) -> bytes:
    table = np.zeros(256, bool)
    table[list(marks)] = True
    return table.tobytes()
