"""What every call from a user's program goes through."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

from wedgespark.errors import WedgesparkWarning
from wedgespark.support import progress

P = ParamSpec("P")
T = TypeVar("T")


def public(function: Callable[P, T]) -> Callable[P, T]:
    """Makes a function issue each of its warnings once, as soon as it is known, at the caller's line."""

    @wraps(function)
    def call(*arguments: P.args, **keywords: P.kwargs) -> T:
        caller, issued = sys._getframe(1), set()
        place = caller.f_code.co_filename, caller.f_lineno, caller.f_globals.get("__name__", "")

        def issue(message: str) -> None:
            if message not in issued:
                issued.add(message)
                # With no registry, a loop over days shows each day's warning, and not only the first day's.
                warnings.warn_explicit(message, WedgesparkWarning, *place)

        with progress.warning_through(issue):
            return function(*arguments, **keywords)

    return call
