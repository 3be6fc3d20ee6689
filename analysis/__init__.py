"""Measures, statistics, plots and reports, from the saved tables alone.

The names of `faircoplan` can be imported from here too.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from faircoplan import *  # noqa: F403
else:
    from faircoplan import __all__, __dir__, __getattr__  # noqa: F401
