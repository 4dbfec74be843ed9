"""A user's game gives the same rows on any worker, or the sweep says why it cannot."""

import importlib
import multiprocessing
import os
import subprocess
import sys
from concurrent.futures import Future, ProcessPoolExecutor
from pathlib import Path

import pytest

import equilibria as eq
from equilibria.formats.locate import locate
from equilibria.sweeps import pools
from equilibria.sweeps.worker import run_chunk

GAME = """import equilibria as eq
{top}
{decorator}
def market(cost=1.0):
    {inside}
    return eq.Game(lambda q: (size - cost - q) * q, {{"firm": {{"q": eq.Grid(0, 100)}}}})
"""
CACHED = "import functools\n@functools.cache\ndef demand(n=1): return 90 if n == 0 else demand(n - 1)"
CONNECTED = "import sqlite3\nBASE = sqlite3.connect(':memory:', check_same_thread=False)"
SETS, ORDERS = {"cost": [2, 4, 6]}, [44, 43, 42]


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text)


def game(name="game.py", top="", inside="", decorator=""):
    write(name, GAME.format(top=top, inside=inside, decorator=decorator))
    return f"{name}:market"


@pytest.fixture(autouse=True)
def own_imports(cli, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield
    for name in ("settings", "parts", "model", "helper"):
        sys.modules.pop(name, None)


@pytest.fixture(scope="module")
def process(tmp_path_factory):
    """One worker for many sweeps, as on a cluster, in a folder of its own."""
    far = tmp_path_factory.mktemp("far")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), os.chdir, (far,)) as executor:
        executor.folder = far
        yield executor


class Elsewhere:
    """Like a Dask client whose worker is on another machine: our files are out of its sight while it runs."""

    def __init__(self, process):
        self.process = process

    get_executor = None

    def nthreads(self):
        return {"worker": 1}

    def submit(self, _, *chunk, pure):
        home = Path.cwd()
        hidden = home.rename(home.with_name(home.name + "-hidden"))
        try:
            future = self.process.submit(run_chunk, *chunk)
            future.exception()
        finally:
            hidden.rename(home)
        future.release = lambda: None
        return future


def orders(name, executor):
    return eq.sweep(locate(name) if isinstance(name, str) else name, SETS, executor=executor)["q"].tolist()


@pytest.mark.parametrize(
    "parts",
    [
        {"top": CACHED, "inside": "size = demand()"},
        {"top": CONNECTED, "inside": "[[size]] = BASE.execute('select 90')", "decorator": "@eq.model"},
        {"top": "import settings", "inside": "size = settings.SIZE", "name": "my-packages/my-game.py"},
        {"inside": "from parts.demand import size"},
        {"inside": "size = 90 if cost < 3 else __import__('parts.demand').demand.size\n    if 0: import parts"},
        {"top": "import importlib", "inside": "size = importlib.import_module('settings').SIZE"},
        {"top": "import numpy\nsize = numpy.loadtxt('size.txt')"},
        {"top": "from pathlib import Path\nsize = int(Path(__file__).with_name('size.txt').read_text())"},
        {"top": "from equilibria.newsvendor import history", "inside": "size = history('size.txt').mean"},
        {"top": "import os\nSENDER = os.getpid()", "inside": f"size = 90 + SENDER - {os.getpid()}"},
    ],
    ids=["cache", "connection", "folder", "late", "later", "by-name", "data", "beside", "history", "values"],
)
def test_a_game_runs_where_its_files_are_not(process, parts):
    for folder in (".", "my-packages"):
        write(f"{folder}/settings.py", "SIZE = 90\n")
    write("parts/__init__.py", "")
    write("parts/demand.py", "from .base import size\n")
    write("parts/base.py", "size = 90\n")
    write("size.txt", "90")
    assert orders(game(**parts), Elsewhere(process)) == ORDERS


def test_two_games_keep_their_own_helpers(process):
    for folder, size in (("a", 90), ("b", 20)):
        write(f"{folder}/settings.py", f"SIZE = {size}\n")
        write(f"{folder}/helper.py", "def size():\n    import settings\n    return settings.SIZE\n")
        write(
            f"{folder}/game.py",
            GAME.format(top="import helper", inside="", decorator="").replace("(size", "(helper.size()"),
        )
    games = [eq.load(f"{folder}/game.py:market", cost=0) for folder in "ab"]
    assert [eq.solve(each).unique().actions["q"] for each in games] == [45, 10]
    assert [orders(f"{folder}/game.py:market", process) for folder in "aba"] == [ORDERS, [9, 8, 7], ORDERS]


def test_what_has_changed_since_the_import_goes_along(process):
    write("settings.py", "SIZE = 20\nclass Market:\n    extra = 0\n")
    game("model.py", "import settings", "size = settings.SIZE + settings.Market.extra")
    sys.path.insert(0, str(Path.cwd()))
    model = importlib.import_module("model")
    model.settings.SIZE, model.settings.Market.extra = 80, 10
    assert orders(model.market, process) == orders("model.py:market", process) == ORDERS
    game("model.py", "", "size = 20")
    assert orders(model.market, process) == ORDERS


def test_a_script_with_a_cache():
    game("script.py", CACHED, "size = demand()")
    with open("script.py", "a") as script:
        script.write(f"print(eq.sweep(market, {SETS}, workers=2)['q'].tolist())")
    assert subprocess.run([sys.executable, "script.py"], capture_output=True, text=True).stdout == f"{ORDERS}\n"


@pytest.mark.parametrize("theirs", ["20", None])
def test_another_copy_of_a_data_file(process, theirs):
    name = game(top=CACHED.replace("90", "int(open('size.txt').read())"), inside="size = demand()")
    write("size.txt", "90")
    (process.folder / "size.txt").unlink(missing_ok=True)
    if theirs:
        write(process.folder / "size.txt", theirs)
    with pytest.raises(eq.InputError, match=f"{'another' if theirs else 'no'} copy of size.txt"):
        orders(name, process)


def test_a_data_file_that_changes_during_the_sweep():
    write("size.txt", "90")
    name = game(
        top="import os", inside="size = int(open('size.txt').read())\n    if cost == 4: os.replace('new', 'size.txt')"
    )
    write("new", "20")
    with pytest.raises(eq.InputError, match="changed during the sweep"):
        eq.sweep(locate(name), SETS, workers=1)


def test_another_version(process, monkeypatch):
    monkeypatch.setattr("equilibria.sweeps.schedule.stamps", lambda _: {"equilibria": "9.0"})
    with pytest.raises(eq.InputError, match=r"another version of equilibria \(0.*not 9.0"):
        orders(game(top="size = 90"), process)


@pytest.mark.parametrize("edited", ["game.py", "parts/demand.py"])
def test_a_resumed_sweep_notices_code_that_has_not_run_yet(cli, edited):
    write("parts/demand.py", "size = 90\n")
    sweep = ["sweep", game(top=CACHED, inside="size = demand()\n    if cost > 9: from parts.demand import size")]
    sweep += ["cost=2,4", "--out", "t.csv", "--resume"]
    assert cli(*sweep).code == cli(*sweep).code == 0
    write(edited, Path(edited).read_text().replace("90", "80"))
    assert "different sweep" in cli(*sweep).err


def test_the_last_worker_is_lost_after_a_set_has_killed_several(monkeypatch):
    class KilledWorker(Exception):
        pass

    class Dying(Elsewhere):
        alive = True
        scheduler = type("Scheduler", (), {"address": "the-scheduler"})

        def nthreads(self):
            return {"worker": int(self.alive)}

        def submit(self, *_, pure):
            future = Future()
            future.release = lambda: None
            if self.alive:
                future.set_exception(KilledWorker())
            self.alive = False
            return future

    monkeypatch.setattr(pools, "_IDLE_SECONDS", 0)
    with pytest.raises(eq.InputError, match="has had no workers"):
        orders(game(top="size = 90"), Dying(None))


@pytest.mark.parametrize(
    "parts",
    [
        {"inside": "import settings\n    size = getattr(settings, 'SIZE')"},
        {"top": "import settings\ndef demand(size=settings.SIZE): return size", "inside": "size = demand()"},
    ],
)
def test_what_a_module_drew_at_random_goes_along(process, parts):
    write("settings.py", f"import os\nSIZE = 90 + os.getpid() - {os.getpid()}\n")
    assert orders(game(**parts), Elsewhere(process)) == ORDERS


def test_a_game_that_depends_on_its_machine(process):
    with pytest.raises(eq.InputError, match="other payoffs in one process than in another"):
        orders(game(top="import os", inside="size = 90 if os.path.exists('game.py') else 20"), Elsewhere(process))


def test_a_first_set_that_kills_its_worker():
    table = eq.sweep(locate(game(top="import os", inside="size = os._exit(1) if cost == 2 else 90")), SETS, workers=2)
    assert table["status"].tolist() == ["error", "ok", "ok"]


def test_a_helper_imported_by_name_is_the_games_own():
    for folder, size in (("a", 90), ("b", 20)):
        write(f"{folder}/settings.py", f"SIZE = {size}\n")
        game(f"{folder}/game.py", "import importlib", "size = importlib.import_module('settings').SIZE")
    games = [eq.load(f"{folder}/game.py:market", cost=0) for folder in "aba"]
    assert [eq.solve(each).unique().actions["q"] for each in games] == [45, 10, 45]


def test_a_resumed_sweep_notices_a_changed_slot():
    class Market:
        __slots__ = ("size",)

    def market(cost=1.0):
        return eq.Game(lambda q: (shared.size - cost - q) * q, {"firm": {"q": eq.Grid(0, 100)}})

    shared = Market()
    shared.size = 90
    eq.sweep(market, SETS, out="t.csv")
    shared.size = 20
    with pytest.raises(eq.InputError, match="different sweep"):
        eq.sweep(market, SETS, out="t.csv", resume=True)


def test_a_folder_that_the_game_puts_first_comes_first(process):
    write("settings.py", "SIZE = 20\n")
    write("lib/settings.py", "SIZE = 90\n")
    top = "import os, sys\nsys.path.insert(0, os.path.join(os.path.dirname(__file__), 'lib'))\nimport settings"
    assert orders(game(top=top, inside="size = settings.SIZE"), Elsewhere(process)) == ORDERS


def test_a_leftover_that_cannot_be_unpickled_stays_behind(cli):
    Path("odd.py").write_text(
        "import equilibria as eq\n"
        "class Fussy(int):\n"
        "    def __new__(cls, first, second):\n"
        "        return super().__new__(cls, first)\n"
        "leftover = Fussy(1, 2)\n"
        "def market(top: float = 1):\n"
        "    return eq.Game(lambda x: -((x - top) ** 2), {'one': {'x': eq.Grid(0, 5)}})\n"
    )
    assert [row["x"] for row in cli("sweep", "odd.py:market", "top=1,2", "--workers", 2, "--json").json] == [1, 2]
