"""Time the library and its peers in one warm session of a user's, in turns. A table goes to Spark's `noop` writer."""

from __future__ import annotations

import argparse
import json
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import psutil

from scripts.benchmark import measuring, session
from scripts.benchmark.jobs import JOBS, TARGETS, Data
from wedgespark.results.terminal import as_text
from wedgespark.results.wording import TextTable

Runs = dict[str, list[dict[str, float]]]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m scripts.benchmark.warm", description=__doc__)
    parser.add_argument("jobs", nargs="*", metavar="JOB", help=f"default: all of {', '.join(map(repr, JOBS))}")
    parser.add_argument("--data", type=Path, default=Path("benchmark-data"), help="where the graphs are kept")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--jars", help="a class path, which the jobs of GraphFrames need")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    names = arguments.jobs or [name for name in JOBS if arguments.jars or "GraphFrames" not in name]
    conf = {"spark.driver.extraClassPath": arguments.jars, "spark.driver.memory": "12g"} if arguments.jars else {}
    work = partial(_in_turns, names=names, repeats=arguments.repeats)
    runs: Runs = session.timed(
        work, str(arguments.data.resolve() / "any"), {**conf, "spark.ui.showConsoleProgress": "false"}
    )["answer"]
    print(as_text(_tables(runs)))


def _in_turns(spark: Any, path: str, *, names: list[str], repeats: int) -> Runs:
    data = Data(spark, Path(path).parent)
    works, runs = {name: JOBS[name].prepare(data) for name in names}, Runs()
    for _ in range(2):
        _run(spark, JOBS["warm-up"].prepare(data), None)
    for turn in range(repeats):
        for name in (name for name in names if turn == 0 or not JOBS[name].once):
            factor, other = JOBS[name].stop_after or (0, "")
            limit = factor * _median(runs[other], "seconds") if other in runs else None
            runs.setdefault(name, []).append(_run(spark, works[name], limit))
            print(f"{name}: {json.dumps(runs[name][-1])}", file=sys.stderr, flush=True)
    return runs


def _run(spark: Any, work: Callable[[], Any], limit: float | None) -> dict[str, float]:
    watched, started, result = measuring.Watched(), time.perf_counter(), None
    with _watching(spark, watched, limit):
        try:
            if hasattr(result := work(), "write"):
                result.write.format("noop").mode("overwrite").save()
        except Exception:
            if not watched.was_stopped:
                raise
    seconds = time.perf_counter() - started
    if callable(result):  # A peer returns the check of its values, which is not timed.
        result()
    sizes = {"driver": watched.peak_driver / 1e9, "worker": watched.peak_worker / 1e9}
    return {"seconds": seconds, **sizes, "was_stopped": watched.was_stopped}


@contextmanager
def _watching(spark: Any, watched: measuring.Watched, limit: float | None) -> Iterator[None]:
    ended, deadline = threading.Event(), time.perf_counter() + (limit or float("inf"))

    def watch() -> None:
        while not ended.wait(0.5):
            measuring.look(psutil.Process(), watched)
            if time.perf_counter() > deadline:
                watched.was_stopped = True
                with suppress(Exception):
                    spark.sparkContext.cancelAllJobs()

    thread = threading.Thread(target=watch)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()


def _median(runs: list[dict[str, float]], name: str) -> float:
    return float(median(run[name] for run in runs))


def _tables(runs: Runs) -> list[TextTable]:
    times = [
        [name, str(len(own)), f"{'>' * bool(own[-1]['was_stopped'])}{_median(own, 'seconds'):.1f}"]
        + [f"{max(run[part] for run in own):.2f}" for part in ("driver", "worker")]
        for name, own in runs.items()
    ]
    ratios = [
        (f"{ours} / {other}", _median(runs[ours], "seconds") / _median(runs[other], "seconds"), most)
        for ours, other, most in TARGETS
        if runs.keys() >= {ours, other}
    ]
    verdicts = [
        [name, f"{ratio:.3f}", f"{most:g}", "met" if ratio <= most else "MISSED"] for name, ratio, most in ratios
    ]
    return [
        TextTable("Median seconds, and peak GB", ["job", "runs", "seconds", "driver", "worker"], times),
        TextTable("Targets", ["", "measured", "at most", ""], verdicts),
    ]


main()
