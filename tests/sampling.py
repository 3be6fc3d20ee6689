"""Sharing the cases of a slow search between `make test` and `make test-wide`."""

import pytest


def wide(*values):
    """A case of `parametrize` that only `make test-wide` runs."""
    return pytest.param(*values, marks=pytest.mark.wide)


def sampled(cases, quick=1):
    """The first `quick` values of one parameter for `make test`, and the rest as wide cases."""
    return [case if number < quick else wide(case) for number, case in enumerate(cases)]
