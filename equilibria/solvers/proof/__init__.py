"""Proof on intervals: that no pure equilibrium is missing from a list."""
