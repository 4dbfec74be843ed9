"""Which files and modules are the user's own, and which belong to Python, a library or the system."""

import functools
import os
import sys
import sysconfig
from importlib.machinery import PathFinder
from pathlib import Path

_SHARED = (
    sysconfig.get_path("stdlib") + os.sep,
    str(Path(__file__).parents[1]) + os.sep,
    *(os.path.join(os.path.expanduser("~"), name, "") for name in (".cache", ".config")),
    *("/proc/", "/sys/", "/dev/", "/etc/", "/usr/share/"),
)


def is_users_file(file: str) -> bool:
    """Whether another machine with the same packages installed could lack it."""
    return not file.startswith(_SHARED) and {"site-packages", "dist-packages"}.isdisjoint(file.split(os.sep))


def is_users_folder(folder: str) -> bool:
    return is_users_file(os.path.join(os.path.abspath(folder), ""))


@functools.cache
def is_library(name: str) -> bool:
    """Whether a top-level name is one of Python's own modules, or an installed one."""
    if name in sys.stdlib_module_names or name in ("equilibria", "equilibria_games"):
        return True
    return PathFinder.find_spec(name, [entry for entry in sys.path if not is_users_folder(entry)]) is not None
