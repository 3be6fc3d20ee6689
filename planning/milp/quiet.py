"""HiGHS prints a few debugging lines from C whatever its options say, and scipy warns of those."""

import ctypes
import os
import platform
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

_lock = threading.Lock()
_undo = ExitStack()
_solving = 0


@contextmanager
def quietly() -> Iterator[None]:
    """The first thread to come in changes the process, and the last to leave puts it back."""
    global _solving
    with _lock:
        _solving += 1
        if _solving == 1:
            _undo.enter_context(warnings.catch_warnings())
            warnings.filterwarnings("ignore", "Unrecognized options")
            if streams := _c_streams():
                stdout, sink = streams
                _undo.callback(setattr, stdout, "value", stdout.value)
                stdout.value = sink
    try:
        yield
    finally:
        with _lock:
            _solving -= 1
            if not _solving:
                _undo.close()


@cache
def _c_streams() -> tuple[ctypes.c_void_p, int] | None:
    """C's `stdout` variable, where it may be set, and a stream that discards.

    Python does not print through it. Redirecting the file itself would lose other threads' output.
    """
    if sys.platform != "darwin" and platform.libc_ver()[0] != "glibc":
        return None
    libc = ctypes.CDLL(None)
    libc.fopen.restype = ctypes.c_void_p
    stdout = ctypes.c_void_p.in_dll(libc, "__stdoutp" if sys.platform == "darwin" else "stdout")
    sink = libc.fopen(os.devnull.encode(), b"w")
    return (stdout, sink) if sink else None
