"""How many shards a graph gets, and how many tasks work on them."""

from __future__ import annotations

from wedgespark.engines.base import Engine
from wedgespark.kernels.ids import keys
from wedgespark.support import machine, thresholds

_ROOMY_BYTES = 8 << 30  # A machine with so much memory for each core can give a worker 2 GB.


def usable_cores(edges: int, engine: Engine) -> int:
    return max(min(engine.parallelism, edges // thresholds.current.fewest_edges_per_core), 1)


def shard_count(edges: int, engine: Engine) -> int:
    """Chooses enough shards to bound their size, and a whole number of rounds for the cores."""
    cores = engine.parallelism
    needed = -(-edges // thresholds.current.edges_per_shard)
    if needed > 4096:  # The shuffle's pieces would get too small, so let the shards grow.
        needed = max(4096, needed // 4)
    if needed < cores:
        return max(needed, usable_cores(edges, engine))
    return min(-(-needed // cores) * cores, keys.MAX_SHARDS)


def task_count(shards: int, edges: int, engine: Engine) -> int:
    """On one machine, small shards take turns in a task, which costs a tenth of a second to start.

    A cluster may gain cores at any time, so there each shard has a task.
    """
    enough = max(shard_count(edges, engine), 2 * engine.parallelism)
    return enough if engine.is_one_machine and shards > 2 * enough else shards


def bulk(engine: Engine) -> float:
    """Says how many times its true size a task's data should count, so that a small worker can hold it."""
    return 2 if engine.has_small_workers else 1


def bulk_of_edges(engine: Engine) -> float:
    """Does the same for counting triangles. Larger tasks shuffle less, and on one machine the disk fills up first."""
    is_roomy = (
        engine.name == "spark" and engine.is_one_machine and machine.total_memory() >= _ROOMY_BYTES * machine.cores()
    )
    return 0.4 if is_roomy else bulk(engine)
