import pytest


@pytest.fixture
def few_far_sets(monkeypatch):
    """Most of the time of `derive` goes on solving them."""
    monkeypatch.setattr("equilibria.formulas.derivation._MOST", 2)
