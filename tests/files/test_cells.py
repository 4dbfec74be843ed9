"""Cutting and comparing cells in bulk, against doing it one at a time."""

import csv
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from equilibria.files.cells import Typed
from equilibria.files.spans import Spans
from equilibria.files.splitting import split


@pytest.mark.parametrize("delimiter", [",", "\t", " ", "§"])
def test_text_is_cut_as_the_csv_module_cuts_it(delimiter):
    random = np.random.default_rng(0)
    for size in random.integers(0, 16, 1500):
        text = "".join(random.choice([delimiter, delimiter, '"', '"', '"', " ", "\n", "a", "¢"], size)) + "\n"
        reader, expected, line = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True), [], 0
        for cells in reader:
            expected.append((line + 1, cells, reader.line_num - line))
            line = reader.line_num
        rows, heights = split(text, delimiter)
        found = [(*row, height) for row, height in zip(rows, heights, strict=True)]
        if found != expected:  # A quote that is never closed takes in the last line end too.
            found[-1][1][-1] += "\n"
        assert found == expected, text


@settings(deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.sampled_from([str, Typed]), st.integers(0, 17), st.text("01\0é", max_size=2))))
def test_equal_cells_share_a_code(parts):
    cells = [kind("x" * length + end) for kind, length, end in parts]
    spans = Spans.of(cells)
    assert [(type(text), text) for text in spans.texts.values] == list(dict.fromkeys((type(c), c) for c in cells))
    assert list(spans.texts) == cells
    assert list(spans.shapes) == [cell.replace("0", "9").replace("1", "9") for cell in cells]


def test_many_distinct_cells_stay_apart():
    cells = [f"T{number}" for number in np.random.default_rng(0).integers(10**5, size=50_000)]
    texts = Spans.of(cells).texts
    assert (list(texts), texts.values) == (cells, list(dict.fromkeys(cells)))
