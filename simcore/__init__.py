"""Scenarios, the SimPy processes, studies and the command.

The names of `faircoplan` can be imported from here too.
"""

from typing import TYPE_CHECKING

from faircoplan import _packages

if TYPE_CHECKING:
    from faircoplan import *  # noqa: F403
else:
    from faircoplan import __all__, __dir__, __getattr__  # noqa: F401

# A program that starts from here must not get the user's own planning.py for ours either.
_packages.claim()
