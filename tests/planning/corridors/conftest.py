from tests.simcore.inputs.conftest import load, write
from tests.simcore.inputs.corridors.conftest import build

__all__ = ["build", "load", "write"]
