"""What a classic session and a Spark Connect session each offer beyond the DataFrame API.

Every use of a private PySpark attribute that leads into the JVM is in this module or in `hadoop`.
"""

from __future__ import annotations

import os
import re
import sys
import tempfile
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import unquote
from weakref import WeakSet

import pyarrow as pa
import pyspark
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql.types import (
    BinaryType,
    BooleanType,
    DateType,
    NumericType,
    StringType,
    StructField,
    StructType,
    TimestampNTZType,
    TimestampType,
)

from wedgespark.engines.spark import shipping, wire
from wedgespark.engines.spark.connect import ConnectStorage
from wedgespark.engines.spark.connect_writing import ConnectWriter
from wedgespark.engines.spark.hadoop import HadoopStorage
from wedgespark.engines.spark.launch import SMALL_BATCHES
from wedgespark.engines.spark.sharing import Artifact, Broadcast, Bundle, Inline, SharedBundles
from wedgespark.engines.spark.types import arrow_schema
from wedgespark.errors import InputError
from wedgespark.storage.arrow import storage_without_spark
from wedgespark.storage.base import Storage, WritableStorage, is_local
from wedgespark.storage.local import LocalStorage
from wedgespark.support import machine, thresholds

_DESCRIPTION = "spark.job.description"
_CANCEL_SECONDS = 5
_NO_LIMIT = 1 << 40
_STORED_BYTES_PER_VALUE = 3  # An id takes about this much in a compressed column.
_UNKNOWN_SIZE = 1 << 60  # Spark's default for a source without statistics is 2**63 - 1.
_PRINTED_SIZE = re.compile(r"sizeInBytes=([\d.]+) (?:([KMGTP])i)?B")
_PLAIN_TYPES = (NumericType, StringType, BinaryType, BooleanType, DateType, TimestampType, TimestampNTZType)
_DEFINING_A_FUNCTION = threading.Lock()
_shipped_to: WeakSet[Any] = WeakSet()
# This holds the outcome of `_try_batches`, by the setting that changes their layout and by application.
_batches_work: dict[tuple[str, str], bool] = {}


class ClassicServices:
    can_observe = True

    def __init__(self, spark: SparkSession) -> None:
        self._spark: Any = spark
        self._context: Any = spark.sparkContext
        self._hadoop_settings = spark._jsparkSession.sessionState().newHadoopConf()
        self.is_local = str(self._context.master).partition("[")[0] == "local"
        if not self.is_local and not shipping.running_from_zip() and self._context not in _shipped_to:
            self._context.addPyFile(shipping.temporary_zip())
            _shipped_to.add(self._context)

    def parallelism(self) -> int:
        return int(self._context.defaultParallelism)

    def result_limit(self) -> int:
        limit = self._context._jsc.sc().conf().getSizeAsBytes("spark.driver.maxResultSize", "1g")
        return int(limit) or _NO_LIMIT

    def storage(self, path: str) -> WritableStorage:
        """A path without a scheme lies on the cluster's default file system, as it does for Spark."""
        default_is_local = is_local(self._hadoop_settings.get("fs.defaultFS", "file:///"))
        if path.startswith("file:") or (is_local(path) and default_is_local):
            return LocalStorage()
        return HadoopStorage(self._context._jvm, self._hadoop_settings, path)

    writable_storage = storage

    def discard(self, folder: str) -> None:
        storage = self.storage(folder)
        storage.delete(storage.resolve(folder))

    def collect_arrow(self, frame: Any) -> pa.Table | None:
        batches = frame._collect_as_arrow()  # `toArrow` needs Spark 4.
        return pa.Table.from_batches(batches) if batches else None

    def broadcaster(self) -> Callable[[Bundle], Broadcast]:
        broadcast: Callable[[Bundle], Broadcast] = self._context.broadcast
        return broadcast

    def task_message_limit(self) -> int:
        return int(self._context.getConf().get("spark.rpc.message.maxSize", "128")) << 20

    def carrying(self, parts: list[bytes]) -> tuple[DataFrame, Callable[[Any], bytes]]:
        """Makes a table with a task for each part, and the function that turns its one value into that part.

        The JVM holds the parts for as long as any table leads to them. A broadcast would leave a file until Spark ends.
        """
        with self.worker_python():
            rows = self._context.parallelize([(part,) for part in parts], len(parts))
            return self._spark.createDataFrame(rows, "part binary", verifySchema=False), bytes

    def as_arrow_rows(self, frame: DataFrame) -> tuple[DataFrame, pa.Schema] | None:
        """Makes a table with a binary row for each Arrow batch of a DataFrame, and gives the batches' schema.

        That costs the JVM half as much as handing Python the rows. It returns None where it may not work. Spark 3 would
        hand Python 10,000 such rows at once, however large they are.
        """
        if pyspark.__version__.startswith("3.") or not all(
            isinstance(field.dataType, _PLAIN_TYPES) for field in frame.schema
        ):
            return None
        trial = self._spark.conf.get("spark.sql.execution.arrow.useLargeVarTypes", "false"), self._context.applicationId
        if trial not in _batches_work:
            _batches_work[trial] = self._try_batches()
        return (self._in_batches(frame), _plain_schema(frame)) if _batches_work[trial] else None

    def _try_batches(self) -> bool:
        tiny = self._spark.range(0, 2, 1, 1).selectExpr("id", "string(id) as name", "timestamp_seconds(id) as time")
        try:
            ((batch,),) = self._in_batches(tiny).collect()
            columns = pa.ipc.read_record_batch(pa.py_buffer(batch), _plain_schema(tiny)).columns
            return [column.cast(pa.int64()).to_pylist() for column in columns] == [[0, 1], [0, 1], [0, 10**6]]
        except Exception:  # The handles are private, so a platform may lack them or have others.
            return False

    def _in_batches(self, frame: Any) -> DataFrame:
        encoder = self._context._jvm.org.apache.spark.sql.Encoders.BINARY()
        return DataFrame(
            self._spark._jsparkSession.createDataset(frame._jdf.toArrowBatchRdd(), encoder).toDF(), self._spark
        )

    def free_checkpoint(self, frame: Any) -> None:
        """The DataFrame's own `unpersist` does not reach the RDD that holds a checkpoint."""
        frame._jdf.queryExecution().logical().rdd().unpersist(True)

    def lifetime_of(self, table: DataFrame) -> object:
        return table

    def new_local_folder(self) -> str | None:
        """A folder that all tasks can reach, among those that Spark removes when it ends. Encryption forbids one."""
        if not self.is_local or self._context._jsc.sc().conf().getBoolean("spark.io.encryption.enabled", False):
            return None
        return tempfile.mkdtemp(prefix="wedgespark-", dir=self._context._temp_dir)

    def rows_estimate(self, frame: Any) -> int | None:
        """By the plan's statistics where they count rows, and otherwise by the sizes of what it reads.

        The size of the whole plan is of no use: that of a join is the product of its sides'.
        """
        plan = frame._jdf.queryExecution().optimizedPlan()
        leaves = plan.collectLeaves()
        rows = [self._rows_of_leaf(leaves.apply(at)) for at in range(leaves.size())]
        return None if None in rows or "Generate " in plan.toString() else sum(filter(None, rows))

    def _rows_of_leaf(self, leaf: Any) -> int | None:
        statistics = leaf.stats()
        if statistics.rowCount().isDefined():
            return int(str(statistics.rowCount().get()))
        size = int(str(statistics.sizeInBytes()))
        if size < _UNKNOWN_SIZE and leaf.nodeName() == "LogicalRelation" and (per_byte := self._rows_per_byte(leaf)):
            return int(size * per_byte)
        return _rows_in(size, leaf.output().size())

    def _rows_per_byte(self, leaf: Any) -> float | None:
        """Reads a few Parquet footers, since long ids take ten times the room of short ones."""
        import pyarrow.parquet

        rows = size = 0
        with suppress(Exception):  # It is another kind of relation, or of file.
            files = leaf.relation().inputFiles()
            for path in {unquote(files[len(files) * quarter // 4]) for quarter in range(4)}:
                with self.storage(path).open(self.storage(path).resolve(path)) as file:
                    rows, size = rows + pyarrow.parquet.read_metadata(file).num_rows, size + file.seek(0, os.SEEK_END)
            return rows / size
        return None

    def tasks_done(self) -> tuple[int, int]:
        tracker = self._context.statusTracker()
        jobs = filter(None, map(tracker.getJobInfo, tracker.getActiveJobsIds()))
        stages = [stage for job in jobs for stage in map(tracker.getStageInfo, job.stageIds) if stage]
        return sum(stage.numCompletedTasks for stage in stages), sum(stage.numTasks for stage in stages)

    def cancel_jobs(self) -> None:
        self._context.cancelAllJobs()
        deadline = time.monotonic() + _CANCEL_SECONDS
        tracker = self._context._jsc.sc().statusTracker()
        while (
            any(executor.numRunningTasks() for executor in tracker.getExecutorInfos()) and time.monotonic() < deadline
        ):
            time.sleep(0.1)

    @contextmanager
    def running_jobs(self, description: str) -> Iterator[None]:
        """Names the jobs that this thread starts inside, and has their tasks send small batches to Python.

        Both are properties of the thread. The session's settings stay as they are, and one that it has prevails.
        """
        own = {_DESCRIPTION: description, **SMALL_BATCHES}
        before = {name: self._context.getLocalProperty(name) for name in own}
        for name, value in own.items():
            self._context.setLocalProperty(name, value)
        try:
            yield
        finally:
            with suppress(Exception):  # A JVM that has died must not hide why.
                for name, value in before.items():
                    self._context.setLocalProperty(name, value)

    @contextmanager
    def worker_python(self) -> Iterator[None]:
        """The Python and its environment for the function defined inside. The caller's own functions keep theirs.

        Local workers default to the `python3` on PATH, which need not be the one with our packages.
        """
        context = self._context
        with _DEFINING_A_FUNCTION:
            before = context.pythonExec, context.environment
            if self.is_local and context.pythonExec == "python3" and "PYSPARK_PYTHON" not in os.environ:
                context.pythonExec = sys.executable
            tuned = {**machine.ALLOCATOR_SETTINGS, **(machine.numpy_settings() if self.is_local else {})}
            context.environment = {**tuned, **context.environment}
            try:
                yield
            finally:
                context.pythonExec, context.environment = before


def _plain_schema(frame: DataFrame) -> pa.Schema:
    return pa.schema(arrow_schema(StructType([StructField(field.name, field.dataType) for field in frame.schema])))


def pinned_to_its_shuffle(frame: Any) -> DataFrame:
    """Makes a classic DataFrame that is computed again from the files of its last shuffle, and not from its source.

    Each query on a DataFrame has shuffles of its own, but those on one RDD share them. Spark deletes the files once no
    DataFrame leads to the RDD.
    """
    spark = frame.sparkSession
    return DataFrame(spark._jsparkSession.createDataFrame(frame._jdf.rdd(), frame._jdf.schema()), spark)


def _rows_in(size: int, columns: int) -> int | None:
    return None if size >= _UNKNOWN_SIZE else size // (_STORED_BYTES_PER_VALUE * max(columns, 1))


class ConnectServices:
    is_local = False
    can_observe = not pyspark.__version__.startswith("3.")
    _ASSUMED_CORES = 8  # The server does not say how many it has, and a large input asks for more tasks anyway.

    def __init__(self, spark: SparkSession) -> None:
        self._spark = spark
        if spark not in _shipped_to:
            # A platform that refuses artifacts may have the package installed; if not, the first task says so.
            with suppress(Exception):
                spark.addArtifacts(shipping.temporary_zip(), pyfile=True)
            _shipped_to.add(spark)

    def parallelism(self) -> int:
        return self._ASSUMED_CORES

    def result_limit(self) -> int:
        return thresholds.current.connect_result_bytes

    def storage(self, path: str) -> Storage:
        return ConnectStorage(self._spark)

    def writable_storage(self, path: str) -> WritableStorage:
        """This process writes the files itself where it can reach the server's, and otherwise asks the server to."""
        with suppress(InputError):
            if not is_local(path) or self._shares_our_disk(path):
                return storage_without_spark(path)
        return ConnectWriter(self._spark)

    def _shares_our_disk(self, path: str) -> bool:
        with tempfile.NamedTemporaryFile(prefix="wedgespark-") as sign:
            sign.write(b"sign")
            sign.flush()
            return self.storage(path).status("file:" * path.startswith("file:") + sign.name) is not None

    def discard(self, folder: str) -> None:
        """Connect cannot delete files, but overwriting the folder with no rows frees its space."""
        local = LocalStorage()
        if is_local(folder) and local.status(local.resolve(folder)):
            local.delete(local.resolve(folder))
        else:
            self._spark.range(0).write.mode("overwrite").parquet(folder)

    def collect_arrow(self, frame: Any) -> pa.Table | None:
        if hasattr(type(frame), "toArrow"):
            return frame.toArrow()
        client = frame.sparkSession.client
        return client.to_table(frame._plan.to_proto(client))[0]

    def broadcaster(self) -> Callable[[Bundle], Broadcast]:
        room = self.result_limit()

        def broadcast(bundle: Bundle) -> Broadcast:
            nonlocal room
            room -= sum(map(len, bundle.values()))
            if room >= 0:
                return Inline(bundle)
            with tempfile.TemporaryDirectory(prefix="wedgespark-") as folder:
                path = Path(folder, f"wedgespark-{uuid.uuid4().hex}")
                path.write_bytes(b"".join(wire.encode(bundle)))
                self._spark.addArtifacts(str(path), file=True)
            return Artifact(path.name)

        return broadcast

    def task_message_limit(self) -> int:
        return _NO_LIMIT  # The parts do not travel in the tasks' messages.

    def carrying(self, parts: list[bytes]) -> tuple[DataFrame, Callable[[Any], bytes]]:
        shared = SharedBundles.of(dict(enumerate(parts)), self.broadcaster())
        return self._spark.range(0, len(parts), 1, len(parts)), shared.get

    def as_arrow_rows(self, frame: DataFrame) -> None:
        return None

    def free_checkpoint(self, frame: Any) -> None:
        """The client has the server free it, once Python collects the DataFrame."""

    def lifetime_of(self, table: Any) -> object:
        """A table's plan lives for as long as any table that was derived from it."""
        return table._plan

    def new_local_folder(self) -> str | None:
        return None

    def rows_estimate(self, frame: Any) -> int | None:
        """As for a classic session, but from the printed plan, which is all that a client sees."""
        plan = frame._explain_string(mode="cost").partition("== Physical Plan ==")[0]
        lines = [line for line in plan.splitlines() if "Statistics(" in line]
        depths = [len(line) - len(line.lstrip(" :+-")) for line in lines]
        leaves = [line for line, depth, below in zip(lines, depths, [*depths[1:], 0], strict=True) if below <= depth]
        sizes = [_PRINTED_SIZE.search(line) for line in leaves]
        if not sizes or None in sizes or "Generate " in plan:
            return None
        size = sum(float(match[1]) * 1024 ** " KMGTP".index(match[2] or " ") for match in filter(None, sizes))
        return _rows_in(int(size), 2)

    def tasks_done(self) -> tuple[int, int]:
        return 0, 0

    def cancel_jobs(self) -> None:
        self._spark.interruptAll()

    @contextmanager
    def running_jobs(self, description: str) -> Iterator[None]:
        tag = description.replace(",", "")  # Spark joins tags with commas, so it refuses one that has any.
        self._spark.addTag(tag)
        try:
            yield
        finally:
            self._spark.removeTag(tag)

    @contextmanager
    def worker_python(self) -> Iterator[None]:
        yield


def services_for(spark: SparkSession) -> ClassicServices | ConnectServices:
    return ConnectServices(spark) if ".connect." in type(spark).__module__ else ClassicServices(spark)
