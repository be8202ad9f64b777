"""A summary as one row per estimate."""

from __future__ import annotations

from datetime import datetime

import pyarrow as pa

from wedgespark.results.estimates import named_estimates
from wedgespark.results.figures import COUNTS, Figures
from wedgespark.results.rules import EstimateName
from wedgespark.stats.estimate import exact

SCHEMA = pa.schema(
    {
        "finished": pa.timestamp("us", "UTC"),
        "inputs": pa.string(),
        "seed": pa.int64(),
        "delta": pa.float64(),
        "name": pa.string(),
        "scope": pa.string(),
        "measure": pa.string(),
        "min_degree": pa.int64(),
        "max_degree": pa.int64(),
        "group": pa.string(),
        "wedge_type": pa.string(),
        "triangle_type": pa.string(),
        "value": pa.float64(),
        "low": pa.float64(),
        "high": pa.float64(),
        "samples": pa.int64(),
        "method": pa.string(),
        "target_met": pa.bool_(),
    }
)


def tidy_table(summary: Figures) -> pa.Table:
    run = summary.run
    shared = {
        "finished": datetime.fromisoformat(run.finished),
        "inputs": ", ".join(run.inputs),
        "seed": run.seed,
        "delta": run.options["delta"],
    }
    counts = [(EstimateName(name, "graph", name), exact(getattr(summary.graph, name))) for name in COUNTS]
    rows = [
        {
            **shared,
            **measure._asdict(),
            **{end: float(getattr(estimate, end)) for end in ("value", "low", "high")},
            **{name: getattr(estimate, name) for name in ("samples", "method", "target_met")},
        }
        for measure, estimate in [*named_estimates(summary), *counts]
    ]
    return pa.Table.from_pylist(rows, SCHEMA)
