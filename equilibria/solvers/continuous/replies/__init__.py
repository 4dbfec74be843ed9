"""Best replies over a player's whole space, for many profiles at once. `best.py` is the way in."""
