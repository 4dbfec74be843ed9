"""The built-in games. Each is a function from parameters to an `equilibria.Game`."""

from equilibria_games.chain_duopoly import chain_duopoly
from equilibria_games.echelon import echelon
from equilibria_games.outside_competition import outside_competition
from equilibria_games.price_duopoly import price_duopoly

__all__ = ["chain_duopoly", "echelon", "outside_competition", "price_duopoly"]
