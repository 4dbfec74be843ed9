"""Pure equilibria of games with a decision on an interval. `search` ties the steps together."""
