"""Closed forms, their conditions and claims about them. `api` and `clock` can be imported without SymPy."""
