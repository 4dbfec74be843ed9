"""Numerical jobs, each written once, for a batch of like problems in plain arrays. Nothing here knows of games.

A *row* is one problem of a batch. Its answer never depends on the other rows, to the last digit.
"""
