"""Formulas in LaTeX that needs no package, and fits a page."""
