"""Formulas for games over time, by the method of undetermined coefficients."""
