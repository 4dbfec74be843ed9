"""Every example in the manual runs, and prints what the manual says.

In a page's order: a block with a `title` is saved under that name, a `console` block is run line by line,
a `python` block is run, and a `pycon` block is a doctest. `...` stands for lines left out.
A `console long` block is left to `make test-long`.
"""

import doctest
import re
import shlex
import sys
import tomllib
from pathlib import Path

import pytest
from matplotlib import pyplot

from equilibria.game.registry import game_names, installed_game

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r'^```(\w+(?: long)?)(?: title="(.+?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)


def words(text):
    """Lines without their spacing, and with regrets that are mere rounding as 0."""
    lines = (" ".join(line.split()) for line in re.sub(r"\b\d(\.\d+)?e-1\d\b", "0", text).splitlines())
    return "".join(f"{line}\n" for line in lines if line.strip("─- "))


def install_plug_in(pyproject, monkeypatch):
    """Leave what pip would: the project's entry points, where Python looks for them."""
    project = tomllib.loads(pyproject)["project"]
    record = Path(f"{project['name'].replace('-', '_')}-1.dist-info")
    record.mkdir()
    (record / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {project['name']}\nVersion: 1\n")
    games = project["entry-points"]["equilibria.games"]
    (record / "entry_points.txt").write_text("[equilibria.games]\n" + "".join(f"{k} = {v}\n" for k, v in games.items()))
    monkeypatch.syspath_prepend(Path.cwd())


def runs(page):
    yield pytest.param(page, "console", id=page.stem)
    if "```console long" in page.read_text(encoding="utf-8"):
        yield pytest.param(page, "console long", id=f"{page.stem}-long", marks=pytest.mark.long)


@pytest.mark.parametrize(("page", "console"), [run for page in PAGES for run in runs(page)])
def test_examples(page, console, cli, monkeypatch):
    pyplot.switch_backend("agg")
    monkeypatch.setattr(sys, "path", [str(Path.cwd()), *sys.path])
    names = {"__name__": "__main__"}
    for language, title, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if title:
            Path(title).write_text(text, encoding="utf-8")
            if title == "pyproject.toml":
                install_plug_in(text, monkeypatch)
        elif language == "python":
            exec(text, names)
        elif language == "pycon":
            test = doctest.DocTestParser().get_doctest(text, names, page.name, None, 0)
            assert (
                not doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(test, clear_globs=False).failed
            )
            names = test.globs
        elif language == console:
            for example in re.split(r"^\$ equilibria ", text.replace("\\\n", ""), flags=re.MULTILINE)[1:]:
                command, _, expected = example.partition("\n")
                run = cli(*shlex.split(command))
                assert run.code == 0 or re.search("Error|failed", expected), run.err
                shown = words(expected).replace("...\n", "...") or "..."
                assert doctest.OutputChecker().check_output(shown, words(run.err + run.out), doctest.ELLIPSIS), run.out
    pyplot.close("all")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize(
    "name", [n for n in game_names() if installed_game(n).function.__module__.startswith("equilibria_games")]
)
def test_a_games_page_gives_its_parameters_and_defaults(name):
    page = (ROOT / "docs" / "games" / f"{name}.md").read_text(encoding="utf-8")
    inherited = installed_game("echelon").parameters if "parameters of [echelon]" in page else {}
    for key, parameter in installed_game(name).parameters.items():
        default = "none" if parameter.default is None else parameter.default
        assert f"| `{key}` | {default} |" in page or str(inherited[key].default) == str(parameter.default)
