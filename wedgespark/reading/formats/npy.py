"""One NumPy array. An array of Python objects is a pickle, and is never loaded."""

from __future__ import annotations

import io
import math
import re
from tokenize import TokenError

import numpy as np

from wedgespark.kernels.arrays import Array
from wedgespark.reading.descriptions.format import File, Format, Found, Sign
from wedgespark.reading.outcome.report import refuse
from wedgespark.reading.tabular import documents


def load(file: File, content: bytes) -> Array:
    shape = re.search(rb"shape'? *: *\(([^)]*)\)", content[: 1 << 16])
    if shape and math.prod(int(size[:30]) or 1 for size in re.findall(rb"\d+", shape[1])) > len(content):
        refuse(file.path, "this NumPy array is damaged or cut short: its shape has more cells than it has bytes")
    try:
        return np.asarray(np.lib.format.read_array(io.BytesIO(content), allow_pickle=False))
    except (ValueError, EOFError, MemoryError, OverflowError, SyntaxError, TokenError, TypeError) as error:
        if "allow_pickle" in str(error):
            refuse(file.path, "it holds a Python pickle, which is never loaded", advice="Save the edges as numbers.")
        refuse(file.path, f"this NumPy array is damaged or cut short ({str(error)[:200]})", advice="Fetch it again.")


def _open(file: File) -> Found:
    return documents.array_parts(load(file, file.content()), file.layout("npy"), file.options)


FORMAT = Format(_open, Sign.START, lambda file: file.start.startswith(b"\x93NUMPY"), ("npy",), flags=("src", "dst"))
