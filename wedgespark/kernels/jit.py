"""Numba, set up for loops that a task compiles once. Importing this fails where Numba is absent.

Nothing is cached on disk, since the package may lie in a zip or on a read-only disk.
"""

from __future__ import annotations

import gc
import threading
from collections.abc import Callable
from typing import Any

import numba
import numba.extending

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


def compiled_as(original: Callable[..., Any]) -> Callable[[Callable[..., Any]], None]:
    """Makes compiled loops run the decorated function wherever they call the original."""

    def register(function: Callable[..., Any]) -> None:
        options = {**_SETTINGS, "forceinline": True}
        numba.extending.overload(original, jit_options=options, strict=False)(lambda *_: function)

    return register


@numba.extending.intrinsic  # type: ignore[untyped-decorator]
def word_at(_: Any, text: Any, position: Any) -> Any:
    """In a compiled loop, reads the 8 bytes from any position of an array of bytes as one `uint64`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        word_pointer = context.get_value_type(numba.uint64).as_pointer()
        return builder.load(builder.bitcast(builder.gep(start, [arguments[1]]), word_pointer), align=1)

    return numba.uint64(text, numba.int64), generate
