"""Property tests run on a few seeds in `make test`, and on all in `make test-long`."""

import pytest


def seeds(quick, long):
    return [*range(quick), *(pytest.param(seed, marks=pytest.mark.long) for seed in range(quick, long))]
