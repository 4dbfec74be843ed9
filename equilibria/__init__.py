"""Find the Nash equilibria of games given as payoff functions, and what competition costs."""

from equilibria.analysis.comparison import compare
from equilibria.analysis.optimum import optimum
from equilibria.analysis.sensitivity import sensitivity
from equilibria.analysis.tuning import tune
from equilibria.display.game_plots import plot
from equilibria.display.region_plots import plot_regions
from equilibria.display.sweep_plots import plot_sweep
from equilibria.errors import EquilibriaError, EquilibriaWarning, InputError, NotUniqueError, PayoffError
from equilibria.formats.exchange import export, from_nashpy, to_nashpy
from equilibria.formats.locate import load
from equilibria.formulas.api import derive
from equilibria.game.bargains import Bargain
from equilibria.game.constraints import Constraint
from equilibria.game.definition import Game
from equilibria.game.models import model
from equilibria.game.parameters import Param
from equilibria.game.players import Group
from equilibria.game.spaces import Choices, Grid, Interval
from equilibria.maps.api import regions
from equilibria.results.records import Check, Comparison, Equilibrium, Optimum, Result, Tuning
from equilibria.results.regions import Regions
from equilibria.solvers.check import check
from equilibria.solvers.dispatch import solve
from equilibria.sweeps.study import sweep

__all__ = [
    "Bargain",
    "Check",
    "Choices",
    "Comparison",
    "Constraint",
    "EquilibriaError",
    "EquilibriaWarning",
    "Equilibrium",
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
    "Result",
    "Tuning",
    "check",
    "compare",
    "derive",
    "export",
    "from_nashpy",
    "load",
    "model",
    "optimum",
    "plot",
    "plot_regions",
    "plot_sweep",
    "regions",
    "sensitivity",
    "solve",
    "sweep",
    "to_nashpy",
    "tune",
]
