import pytest

from equilibria.semialgebraic.polynomials import Unsupported


@pytest.fixture
def locally(monkeypatch):
    """Makes `derive` go the way that it does for models that the exact solver does not cover."""

    def refuse(*_):
        raise Unsupported("it is turned off")

    monkeypatch.setattr("equilibria.formulas.derivation.OwnRegimes", refuse)


@pytest.fixture(params=["proven", "local"])
def either_way(request):
    if request.param == "local":
        request.getfixturevalue("locally")
    return request.param
