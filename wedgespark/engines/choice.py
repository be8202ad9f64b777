"""The engine for a library call."""

from __future__ import annotations

import os
import sys
from typing import Any

from wedgespark.engines.base import Engine
from wedgespark.engines.local import LocalEngine
from wedgespark.engines.spark.failures import explained
from wedgespark.errors import InputError
from wedgespark.storage.base import WritableStorage
from wedgespark.support import foreign


def engine_for(name: str | None, spark: Any, scratch: str | os.PathLike[str] | None) -> Engine:
    if name == "numpy":
        return LocalEngine()
    if name not in (None, "spark"):
        raise InputError(f"--engine must be spark or numpy, not {name!r}.")
    from wedgespark.engines.spark.launch import existing_or_new_session

    with explained():
        session = spark or existing_or_new_session()
        from wedgespark.engines.spark.engine import SparkEngine  # Only now is pyspark sure to be importable.

    return SparkEngine(session, None if scratch is None else str(scratch))


def as_dataframe(rows: foreign.Table, spark: foreign.SparkSession | None) -> foreign.DataFrame:
    frame: foreign.DataFrame = engine_for("spark", spark, None).to_table(rows)
    return frame


def storage_for_results(path: str) -> WritableStorage:
    """Opens a path with no new JVM. One that is running anyway can open the cluster's file systems."""
    from wedgespark.engines.spark import launch
    from wedgespark.storage.arrow import storage_without_spark

    spark = sys.modules.get("pyspark")
    has_jvm = getattr(getattr(spark, "SparkContext", None), "_active_spark_context", None) is not None
    if not launch.under_spark_submit() and not (has_jvm and "://" in path):
        return storage_without_spark(path)
    from wedgespark.engines.spark.sessions import ClassicServices

    return ClassicServices(launch.existing_or_new_session()).storage(path)
