"""Questions that build on `solve`: the optimum, the cost of competition, sensitivity and tuning."""
