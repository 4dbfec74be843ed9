"""Any input to a parser of ours gives a result or our own error."""

import contextlib
import warnings
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import equilibria as eq
from equilibria.formats.nfg import parse_nfg
from equilibria.game.registry import installed_game
from equilibria.newsvendor import as_demand, history
from equilibria.newsvendor.notation import FAMILIES
from equilibria.sweeps.columns import records_of
from equilibria.sweeps.values import values_of

NUMBERS = [
    "0",
    "1",
    "2",
    "3",
    "-1",
    "0.5",
    "1e308",
    "1e-320",
    "1e999",
    "nan",
    "inf",
    "1/0",
    "2/3",
    "1,250",
    "٣",
    "²",
    "9" * 500,
]


def soup(*words, joints=("", " ")):
    pieces = st.one_of(st.sampled_from([*words, *NUMBERS]), st.text(max_size=2))
    return st.builds(str.join, st.sampled_from(joints), st.lists(pieces, max_size=14))


@contextlib.contextmanager
def result_or_our_error():
    with contextlib.suppress(eq.InputError), warnings.catch_warnings():
        warnings.simplefilter("ignore", eq.EquilibriaWarning)
        yield


@settings(max_examples=500)
@given(
    st.sampled_from(["", 'NFG 1 R "" ', 'NFG 1 R "" {"a"} {2} ', 'NFG 1 R "" {"a" "b"} {1 1} { ']),
    soup("{", "}", '"', '"x"', "\\"),
)
def test_nfg(start, rest):
    with result_or_our_error():
        assert parse_nfg(start + rest, Path("g.nfg")).players


@settings(max_examples=500)
@given(st.sampled_from(list(FAMILIES)), st.one_of(soup(",", ":", "sd=", "'", "("), soup(joints=(",", ":"))))
def test_demand_text(family, arguments):
    with result_or_our_error():
        demand = as_demand(f"{family}({arguments})")
        assert demand.shortage(demand.mean) >= 0


@settings(max_examples=500)
@given(st.one_of(soup(",", ":", "[", "]"), soup(joints=(":", ","))))
def test_ranges(text):
    with result_or_our_error():
        values = values_of("x", text)
        assert values[len(values) - 1] is not None


@pytest.mark.parametrize("read", [history, eq.load, lambda file: records_of(installed_game("newsvendor"), file)])
@settings(max_examples=300)
@given(
    st.lists(
        soup('"', "(", ")", "cost", "demand.sd", "", "", "(1; 2)", "Total", "5%", joints=(",", ";", "\t", "")),
        max_size=5,
    ),
    st.binary(max_size=3),
)
def test_tables(tmp_path_factory, read, lines, prefix):
    file = tmp_path_factory.getbasetemp() / "fuzz.csv"
    file.write_bytes(prefix * (len(prefix) == 3) + "\n".join(lines).encode())
    with result_or_our_error():
        assert read(file) is not None
