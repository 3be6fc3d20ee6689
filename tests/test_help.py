"""help() explains every public name."""

import pytest

import faircoplan
from faircoplan import plots


@pytest.mark.parametrize(
    ("module", "name"),
    [pytest.param(module, n, id=n) for module in (faircoplan, plots) for n in module.__all__],
)
def test_a_public_name_has_a_docstring_of_its_own(module, name):
    # Not inspect.getdoc, which would borrow a base class's.
    text = getattr(module, name).__doc__ or ""
    assert len(text.split()) >= 6
    assert not text.startswith(f"{name}("), "a dataclass with no docstring shows its signature"
