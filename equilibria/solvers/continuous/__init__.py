"""The numeric search, which calls the payoff as a black box. `pipeline.py` outlines it; `problem.py` has its terms."""
