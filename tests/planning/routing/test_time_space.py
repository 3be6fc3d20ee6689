"""The worked example in the module's docstring."""

import doctest

from planning.routing import time_space


def test_the_worked_example_gives_what_it_shows():
    failed, attempted = doctest.testmod(time_space, verbose=False)
    assert attempted
    assert not failed
