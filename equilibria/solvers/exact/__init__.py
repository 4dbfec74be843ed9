"""The exact solver: backward induction over regions of the parameters. `induction.py` gives the algorithm."""
