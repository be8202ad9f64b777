"""Reading the values and the keys in a user's table of vertices."""

from __future__ import annotations

from contextlib import suppress
from functools import partial

import numpy as np
import pyarrow as pa

from wedgespark.errors import InputError
from wedgespark.kernels.ids.names import to_numpy
from wedgespark.kernels.ids.places import typed_keys
from wedgespark.reading.second_tables import Reader
from wedgespark.reading.values import typed
from wedgespark.reading.values.carried import TRUTH, as_keys, each_distinct, with_nulls
from wedgespark.reading.values.ids import is_missing, is_number

_LARGEST = 1e100  # No sum of such values leaves a float's range.


def value_reader(name: str, kind: pa.DataType | None) -> Reader:
    if kind is not None and not (typed.can_hold_ids(kind) or pa.types.is_boolean(kind)):
        raise InputError(f"the column {name!r} for --values is {kind}, and not a number or a boolean.")
    return _as_values, lambda text: f"its {name} {text[:40]!r} is not a number of size up to 1e100"


def _as_values(values: pa.Array) -> pa.Array:
    """Gives floats, with NaN for no value and null for what cannot be one."""
    if typed.is_text(values.type) or pa.types.is_decimal(values.type):
        values = values.cast(pa.large_string())
        with suppress(pa.ArrowInvalid):
            values = values.cast(pa.float64())
    numbers = (
        each_distinct(values, _of_text, pa.float64())
        if typed.is_text(values.type)
        else values.cast(pa.float64(), safe=False)
    )
    floats = to_numpy(numbers.fill_null(np.nan), np.float64)
    return with_nulls(floats, np.abs(floats) > _LARGEST)


def _of_text(text: str) -> float | None:
    if is_missing(text):
        return None
    return float(text) if is_number(text) and "," not in text else float(TRUTH.get(text.lower(), np.inf))


def key_reader(kind: pa.DataType) -> Reader:
    return partial(_as_keys_of, kind=kind), lambda text: f"its key {text[:40]!r} is not {kind}, as the edges' keys are"


def _as_keys_of(values: pa.Array, *, kind: pa.DataType) -> pa.Array:
    """Spells the keys as the edges' own are spelt, with null for one that cannot have their type."""

    def spelt(text: str) -> str | None:
        with suppress(pa.ArrowException, ValueError):
            return str(as_keys(typed_keys(pa.array([text], pa.large_string()), kind))[0].as_py())
        return None

    try:
        return as_keys(typed_keys(as_keys(values), kind))
    except (pa.ArrowException, ValueError):
        return each_distinct(as_keys(values), spelt, pa.large_string())
