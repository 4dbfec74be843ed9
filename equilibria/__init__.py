"""Find the Nash equilibria of games given as payoff functions, and what competition costs."""

import importlib
from typing import TYPE_CHECKING, Any

from equilibria.analysis.comparison import compare
from equilibria.analysis.optimum import optimum
from equilibria.analysis.sensitivity import sensitivity
from equilibria.analysis.tuning import tune
from equilibria.display.game_plots import plot
from equilibria.display.region_plots import plot_regions
from equilibria.display.sweep_plots import plot_sweep
from equilibria.errors import EquilibriaError, EquilibriaWarning, InputError, NotUniqueError, PayoffError
from equilibria.evolution.api import evolve, plot_evolution
from equilibria.formats.exchange import export, from_nashpy, to_nashpy
from equilibria.formats.locate import load
from equilibria.formulas.api import characterize, derive
from equilibria.game.bargains import Bargain
from equilibria.game.chance import Chance
from equilibria.game.constraints import Constraint
from equilibria.game.definition import Game
from equilibria.game.dynamics import Dynamics
from equilibria.game.equations import Equation
from equilibria.game.models import model
from equilibria.game.parameters import Param
from equilibria.game.players import Group
from equilibria.game.spaces import Choices, Grid, Interval
from equilibria.maps.api import regions
from equilibria.reports.api import report
from equilibria.results.records import Check, Comparison, Equilibrium, Optimum, Result, Tuning
from equilibria.results.regions import Regions
from equilibria.solvers.check import check
from equilibria.solvers.dispatch import solve
from equilibria.sweeps.study import sweep

if TYPE_CHECKING:
    from equilibria.evolution.record import Evolution, RestPoint
    from equilibria.formulas.characterization import Characterization
    from equilibria.formulas.claims import Claim
    from equilibria.formulas.record import Formulas
    from equilibria.formulas.thresholds import When
    from equilibria.reports.record import Report

# These need SymPy, which would add to the start of every command.
_ON_FIRST_USE = {
    "Characterization": "formulas.characterization",
    "Claim": "formulas.claims",
    "Evolution": "evolution.record",
    "Formulas": "formulas.record",
    "Report": "reports.record",
    "RestPoint": "evolution.record",
    "When": "formulas.thresholds",
}


def __getattr__(name: str) -> Any:
    if name not in _ON_FIRST_USE:
        raise AttributeError(f"module 'equilibria' has no attribute {name!r}")
    return getattr(importlib.import_module(f"equilibria.{_ON_FIRST_USE[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_ON_FIRST_USE})


__all__ = [
    "Bargain",
    "Chance",
    "Characterization",
    "Check",
    "Choices",
    "Claim",
    "Comparison",
    "Constraint",
    "Dynamics",
    "Equation",
    "EquilibriaError",
    "EquilibriaWarning",
    "Equilibrium",
    "Evolution",
    "Formulas",
    "Game",
    "Grid",
    "Group",
    "InputError",
    "Interval",
    "NotUniqueError",
    "Optimum",
    "Param",
    "PayoffError",
    "Regions",
    "Report",
    "RestPoint",
    "Result",
    "Tuning",
    "When",
    "characterize",
    "check",
    "compare",
    "derive",
    "evolve",
    "export",
    "from_nashpy",
    "load",
    "model",
    "optimum",
    "plot",
    "plot_evolution",
    "plot_regions",
    "plot_sweep",
    "regions",
    "report",
    "sensitivity",
    "solve",
    "sweep",
    "to_nashpy",
    "tune",
]
