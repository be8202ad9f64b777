"""Numba, set up for loops that a task compiles once. Importing this fails where Numba is absent.

Nothing is cached on disk, since the package may lie in a zip or on a read-only disk.
"""

from __future__ import annotations

import gc
import threading
from collections.abc import Callable
from typing import Any

import numba

# The loops allocate nothing, and without reference counting they compile in half the time.
_SETTINGS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_COMPILING = threading.Lock()


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Makes a loop that Python calls. It is compiled at its first call."""
    loop = numba.njit(**_SETTINGS)(function)

    def run(*arguments: Any) -> Any:
        with _COMPILING:
            if not loop.signatures and gc.isenabled():
                gc.disable()  # The collector would take a quarter of the compiler's time.
                try:
                    loop.compile(tuple(map(numba.typeof, arguments)))
                finally:
                    gc.enable()
        return loop(*arguments)

    return run


def inlined(function: Callable[..., Any]) -> Any:
    """Makes a step of a compiled loop, which costs no call."""
    return numba.njit(**_SETTINGS, no_cpython_wrapper=True, forceinline=True)(function)
