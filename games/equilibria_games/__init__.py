"""The built-in games. Each is a function from parameters to an `equilibria.Game`."""

from equilibria_games.capacity_then_price import capacity_then_price
from equilibria_games.chain_duopoly import chain_duopoly
from equilibria_games.contract import contract
from equilibria_games.echelon import echelon
from equilibria_games.newsvendor import newsvendor
from equilibria_games.newsvendor_competition import newsvendor_competition
from equilibria_games.outside_competition import outside_competition
from equilibria_games.price_duopoly import price_duopoly
from equilibria_games.pricing_newsvendor import pricing_newsvendor
from equilibria_games.returns import returns
from equilibria_games.sequential_sales import sequential_sales
from equilibria_games.store_network import store_network

__all__ = [
    "capacity_then_price",
    "chain_duopoly",
    "contract",
    "echelon",
    "newsvendor",
    "newsvendor_competition",
    "outside_competition",
    "price_duopoly",
    "pricing_newsvendor",
    "returns",
    "sequential_sales",
    "store_network",
]
