"""The engine for a library call."""

from __future__ import annotations

from typing import Any

from wedgespark.engines.base import Engine
from wedgespark.engines.local import LocalEngine
from wedgespark.engines.spark.failures import explained
from wedgespark.errors import InputError


def engine_for(name: str | None, spark: Any, scratch: str | None) -> Engine:
    if name == "numpy":
        return LocalEngine()
    if name not in (None, "spark"):
        raise InputError(f"--engine must be spark or numpy, not {name!r}.")
    from wedgespark.engines.spark.launch import existing_or_new_session

    with explained():
        session = spark or existing_or_new_session()
        from wedgespark.engines.spark.engine import SparkEngine  # Only now is pyspark sure to be importable.

    return SparkEngine(session, None if scratch is None else str(scratch))
