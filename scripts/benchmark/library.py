"""The Python API, by each of the ways that users come in. It runs in a process of its own, and prints JSON."""

from __future__ import annotations

import json
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import wedgespark as ws
from scripts.benchmark.cases import CASES, Case
from scripts.benchmark.session import MOUNT, timed, timed_on_connect

WAYS_IN: dict[str, Callable[[Any, str], Any]] = {
    "path": lambda spark, path: path,
    "viewfs": lambda spark, path: f"{MOUNT}/{Path(path).name}",
    "hdfs": lambda spark, path: path,
    "dataframe": lambda spark, path: spark.read.parquet(path),
    "serverless": lambda spark, path: spark.read.parquet(path),
}
TABLES: dict[str, Callable[..., Any]] = {
    "vertices": ws.vertex_clustering,
    "edges": ws.edge_triangles,
    "features": ws.vertex_features,
    "similar": ws.similar_vertices,
}


def call(case: Case, output: str, spark: Any, path: str) -> dict[str, Any] | None:
    """Returns the summary, or writes the table."""
    assert case.way_in is not None
    edges = WAYS_IN[case.way_in](spark, path)
    options = {**case.options, **({"scratch": f"{output}-scratch"} if case.way_in == "serverless" else {})}
    if case.command == "analyze":
        return ws.analyze(edges, spark=spark, **options).to_dict()
    TABLES[case.command](edges, spark=spark, **options).write.parquet(output)
    return None


if __name__ == "__main__":
    name, graph_path, output_path = sys.argv[1:]
    work = partial(call, CASES[name], output_path)
    is_serverless = CASES[name].way_in == "serverless"
    print(
        json.dumps(timed_on_connect(work, graph_path) if is_serverless else timed(work, graph_path, CASES[name].conf))
    )
