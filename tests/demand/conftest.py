from tests.simcore.inputs.conftest import draw, load, load_abc, write

__all__ = ["draw", "load", "load_abc", "write"]
