"""Every figure of a report, as a function from tables to Matplotlib axes."""

from faircoplan._packages import claim

claim("analysis")

from analysis.plots import *  # noqa: E402, F403
from analysis.plots import __all__ as __all__  # noqa: E402
