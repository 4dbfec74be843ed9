"""Every public name has a docstring that gives its arguments or attributes, and an example that runs.

The examples run in an empty folder, with `eq` and `nv` defined, as docs/api.md says.
"""

import ast
import dataclasses
import doctest
import inspect
import itertools
import re
from pathlib import Path

import pytest
from matplotlib import pyplot

import equilibria as eq
import equilibria.newsvendor as nv
import equilibria_games
from equilibria.game.models import as_model
from equilibria.newsvendor import levels

MODULES = (eq, nv, equilibria_games)
SPACES = (eq.Interval, eq.Grid, eq.Choices)  # Their methods serve the solvers, and are not public.


def public_names():
    for module in MODULES:
        for name in module.__all__:
            value = getattr(module, name)
            yield f"{module.__name__}.{name}", value
            if inspect.isclass(value) and value not in SPACES:
                for method_name, method in inspect.getmembers(value, is_our_method):
                    if not method_name.startswith("_"):
                        yield f"{module.__name__}.{name}.{method_name}", method


def is_our_method(value):
    return (inspect.isfunction(value) or inspect.ismethod(value)) and value.__module__.startswith("equilibria")


def docstring_of(value):
    if value is not nv.WholeUnits:
        return inspect.cleandoc(value.__doc__ or "")
    # An alias cannot carry a docstring, so its own is the string that follows it in the source.
    for assignment, text in itertools.pairwise(ast.parse(inspect.getsource(levels)).body):
        if isinstance(assignment, ast.Assign) and assignment.targets[0].id == "WholeUnits":
            return inspect.cleandoc(text.value.value)
    return ""


def section(value, heading):
    found = re.search(rf"^{heading}:\n((?:(?: .*)?\n)+)", docstring_of(value) + "\n", re.MULTILINE)
    return found[1] if found else ""


def entries(value, heading):
    return set(re.findall(r"^    \**(\w+):", section(value, heading), re.MULTILINE))


PUBLIC = dict(public_names())
RESULTS = [name for name, value in PUBLIC.items() if dataclasses.is_dataclass(value) and value not in SPACES]
CALLED = [
    name
    for name, value in PUBLIC.items()
    if name not in RESULTS
    and value not in (nv.WholeUnits, nv.Demand)
    and not (inspect.isclass(value) and issubclass(value, Exception))
]


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_has_an_example_that_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pyplot.switch_backend("agg")
    text = section(PUBLIC[name], "Examples")
    test = doctest.DocTestParser().get_doctest(text, {"eq": eq, "nv": nv, "__name__": "__main__"}, name, None, 0)
    assert test.examples, f"{name} has no example."
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(test)
    pyplot.close("all")
    assert not outcome.failed


@pytest.mark.parametrize("name", CALLED)
def test_arguments_and_result_are_described(name):
    value = PUBLIC[name]
    signature = inspect.signature(value)
    assert entries(value, "Args") == set(signature.parameters) - {"self"}
    assert inspect.isclass(value) or signature.return_annotation is None or section(value, "Returns")


@pytest.mark.parametrize("name", RESULTS)
def test_attributes_are_described(name):
    described = set().union(*(entries(base, "Attributes") for base in PUBLIC[name].__mro__))
    assert described == {field.name for field in dataclasses.fields(PUBLIC[name]) if not field.name.startswith("_")}


@pytest.mark.parametrize("function", [eq.derive, eq.characterize])
def test_help_on_formulas_names_what_to_do_with_them(function):
    assert "`test`" in function.__doc__
    assert "`at`" in function.__doc__


def test_the_api_reference_lists_every_public_name():
    page = (Path(__file__).parent.parent / "docs" / "api.md").read_text(encoding="utf-8")
    names = [f"{module.__name__}.{name}" for module in MODULES for name in module.__all__]
    # A function that shares its module's name is listed under both, or the page would show the module.
    listed = [re.sub(r"(\.\w+)\1$", r"\1", name) for name in re.findall(r"^::: (\S+)", page, re.MULTILINE)]
    assert sorted(listed) == sorted(names)


def test_a_description_leaves_out_the_sections_for_callers():
    def market():
        """One line.

        Returns: are refunded in full.

        Args:
            cost: Per unit.

        Examples:
            >>> 1

            >>> 2

        A last remark.
        """

    assert as_model(market).description == "One line.\n\nReturns: are refunded in full.\n\nA last remark."


def test_describe_shows_a_game_without_those_sections(cli):
    summary = equilibria_games.echelon.__doc__.partition("\n")[0]
    assert cli("describe", "echelon", "--json").json["description"] == summary
