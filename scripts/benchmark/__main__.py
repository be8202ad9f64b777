"""Time wedgespark and its peers, each in a fresh process on the same cores."""

from __future__ import annotations

import argparse
import json
import sys
import tempfile
import time
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from statistics import median
from typing import Any

import pyarrow.compute as pc
import pyarrow.dataset

from scripts.benchmark import agreement, graphs
from scripts.benchmark.cases import CASES, LIMITS, PART_TARGETS, TARGETS, TRAFFIC_LIMITS, Case
from scripts.benchmark.hdfs import Hdfs
from scripts.benchmark.measuring import watch
from wedgespark.results.by_chance import with_chance
from wedgespark.results.estimates import HEADLINES, named_estimates
from wedgespark.results.terminal import as_text
from wedgespark.results.wording import TextTable
from wedgespark.slices.result import Series
from wedgespark.stats.estimate import EXACT
from wedgespark.summary import Summary

Runs = dict[str, list[dict[str, Any]]]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m scripts.benchmark", description=__doc__)
    listed = ", ".join(map(repr, CASES)).replace("%", "%%")  # argparse reads a help text as a format.
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"default: all of {listed}")
    parser.add_argument("--data", type=Path, default=Path("benchmark-data"), help="where the graphs are kept")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--resume", action="store_true", help="keep the runs recorded in DATA/runs.json")
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - set(CASES):
        parser.error(f"there is no case {min(unknown)!r}")

    record = arguments.data / "runs.json"
    runs: Runs = json.loads(record.read_text()) if arguments.resume and record.exists() else {}
    names = arguments.cases or [name for name in CASES if "graphframes" not in name or find_spec("graphframes")]
    with Hdfs() as hdfs:
        for name, turn in _schedule(names, arguments.repeats):
            if len(runs.setdefault(name, [])) <= turn:
                runs[name].append(_run(name, graphs.ensure(arguments.data.resolve(), CASES[name].graph), runs, hdfs))
                print(f"{name}: {runs[name][-1]['seconds']:.1f} s", file=sys.stderr, flush=True)
                record.write_text(json.dumps(runs, indent=1))
    runs = {name: runs[name] for name in CASES if runs.get(name)}
    agreements = agreement.table(runs)
    print(as_text([*_tables(runs), _traffic_table(runs), agreements]))
    if any(agreement.OUTSIDE in row for row in agreements.rows):
        sys.exit("an exact count lies outside a sampled interval of the same graph")


def _schedule(names: list[str], repeats: int) -> list[tuple[str, int]]:
    """Cases take turns, so that a drift in the machine's speed falls on both sides of a ratio.

    Single runs come last, since GraphX is stopped at a multiple of another case's median.
    """
    repeated = [(name, turn) for turn in range(repeats) for name in names if not CASES[name].once]
    return repeated + [(name, 0) for name in names if CASES[name].once]


def _run(name: str, path: Path, runs: Runs, hdfs: Hdfs) -> dict[str, Any]:
    case = CASES[name]
    if case.peer is not None:
        limit = None
        if case.stop_after is not None and runs.get(other := case.stop_after[1]):
            limit = case.stop_after[0] * _median(runs[other], "seconds") + _median(runs[other], "start_up")
        watched = watch([sys.executable, "-m", "scripts.benchmark.peers", case.peer, str(path)], limit)
        result = {"start_up": 0.0, **json.loads(watched.output.splitlines()[-1])}
    elif case.way_in is not None:
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            place = hdfs.copy_of(path) if case.way_in == "hdfs" else str(path)
            watched = watch([sys.executable, "-m", "scripts.benchmark.library", name, place, f"{folder}/result"])
            timed = json.loads(watched.output.splitlines()[-1])
            summary = timed.pop("answer")
            result = {**(_from_summary(summary, case) if summary else _from_table(folder, case)), **timed}
    elif case.command != "analyze":
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            also = [str(graphs.ensure(path.parent, case.also))] if case.also else []
            flags = [*also, *case.flags, "--output", f"{folder}/result"]
            watched = watch([sys.executable, "-m", "scripts.benchmark.command", case.command, str(path), *flags])
            result = json.loads(watched.output.splitlines()[-1])
            result |= _from_table(folder, case) if case.command in ("vertices", "edges") else {}
            result |= {"chance": _seconds_of_chance(folder)} if case.command == "series" else {}
    else:
        command = [sys.executable, "-m", "wedgespark", "analyze", str(path), "--json", *case.flags]
        watched = watch(command, hidden_package="numba" if case.without_numba else None)
        result = _from_summary(json.loads(watched.output), case)
    # Without Spark there is no start-up to set apart, and the whole process counts.
    result.setdefault("seconds", watched.seconds - result["start_up"])
    return {**result, **{name: value for name, value in vars(watched).items() if name not in ("output", "seconds")}}


def _from_table(folder: str, case: Case) -> dict[str, Any]:
    """Each triangle is counted in three rows, of either table."""
    table = pyarrow.dataset.dataset(f"{folder}/result")

    def total(column: str) -> int:
        return sum(pc.sum(batch[0]).as_py() or 0 for batch in table.to_batches(columns=[column]))

    if case.command == "similar":
        return {"answer": table.count_rows()}
    if case.graph.startswith("kronecker"):
        product = graphs.Kronecker.with_edges(int(Path(case.graph).stem.partition("-")[2]))
        ids, found = (column.to_numpy() for column in table.to_table(["id", "triangles"]).columns)
        if len(set(ids)) != product.known_values()["vertices"] or (found != product.triangles_at(ids)).any():
            sys.exit(f"the triangles of {case.graph} are not those of its closed form")
    triangles, edges = total("triangles") / 3, table.count_rows() if case.command == "edges" else total("degree") // 2
    return {"answer": triangles, "edges": edges, "figures": {"triangles": [triangles, triangles, True]}}


def _seconds_of_chance(folder: str) -> float:
    """Fits every slice's model again on one core, since two whole runs differ by more than the fits take."""
    series = Series.from_json(Path(folder, "result/series.json").read_text())
    summaries, start = [replace(window.summary, chance=None) for window in series.slices], time.perf_counter()
    for summary in summaries:
        with_chance(summary)
    return time.perf_counter() - start


def _from_summary(summary: dict[str, Any], case: Case) -> dict[str, Any]:
    stages = summary["run"]["seconds"]
    result = {"start_up": stages.get("start Spark", 0.0), "stages": stages, "answer": summary["triangles"]["value"]}
    result["passes"] = sum(stages.get(name, 0.0) for name in ("count wedges", "draw wedges", "check closure"))
    if result["start_up"]:
        result["seconds"] = stages["total"]
    if case.graph.startswith("kronecker"):
        known = graphs.Kronecker.with_edges(int(case.graph.partition("-")[2])).known_values()
        found = {name: summary[name] for name in HEADLINES}
        found |= {"four_cycles": summary["quads"]["four_cycles"]} if summary["quads"] else {}
        missed = [name for name, one in found.items() if not one["low"] <= known[name] <= one["high"]]
        missed += [name for name in ("vertices", "edges", "wedges") if summary["graph"][name] != known[name]]
        result["note"] = f"MISSED {', '.join(missed)}" if missed else "holds the known values"
    estimates = {measure.name: one for measure, one in named_estimates(Summary.from_json(json.dumps(summary)))}
    result["figures"] = {name: [one.low, one.high, one.method == EXACT] for name, one in estimates.items()}
    if not all(estimate.target_met for estimate in estimates.values()):
        result["note"] = f"wider than asked {result.get('note', '')}"
    return {
        **result,
        "quads": summary["quads"],
        "kernels": summary["run"]["kernels"],
        "edges": summary["graph"]["edges"],
    }


def _median(runs: list[dict[str, Any]], name: str) -> float:
    return float(median(run[name] for run in runs))


def _peak_gigabytes(runs: list[dict[str, Any]], part: str) -> float:
    return float(max(run[f"peak_{part}"] for run in runs)) / 1e9


def _verdict(value: float, most: float) -> list[str]:
    return [f"{most:.3g}", "met" if value <= most else "MISSED"]


def _tables(runs: Runs) -> list[TextTable]:
    def times(name: str, own: list[dict[str, Any]]) -> list[str]:
        seconds, last = _median(own, "seconds"), own[-1]
        peaks = (_peak_gigabytes(own, part) for part in ("total", "driver", "worker", "disk"))
        return [
            name,
            str(len(own)),
            f"{'>' * last['was_stopped']}{seconds:.1f}",
            f"{_median(own, 'start_up'):.1f}",
            f"{seconds / last['edges'] * 1e6:.2f}" if "edges" in last else "",
            *(f"{peak:.2f}" for peak in peaks),
            f"{last['answer']:,.10g}" if "answer" in last else "stopped",
            last.get("note", ""),
        ]

    def ratio(ours: str, other: str, most: float, figure: str = "seconds") -> list[str]:
        value = _median(runs[ours], figure) / _median(runs[other], "seconds")
        sign = "<" * runs[other][-1]["was_stopped"]
        label = ours if figure == "seconds" else f"{ours}: {figure}"
        return [f"{label} / {other}", f"{sign}{value:.3f}", *_verdict(value, most)]

    def limit(name: str, figure: str, most: float) -> list[str]:
        is_time = figure == "seconds"
        value = _median(runs[name], figure) if is_time else _peak_gigabytes(runs[name], figure)
        label = f"{name}: {figure}" if is_time else f"{name}: {figure} GB"
        return [label, f"{value:.2f}", *_verdict(value, most)]

    header = ["case", "runs", "seconds", "start-up", "s/M edges", "GB in all", "driver", "worker", "disk", "answer", ""]
    ratios = [ratio(*target) for target in TARGETS if runs.keys() >= set(target[:2])]
    ratios += [ratio(*target) for target in PART_TARGETS if runs.keys() >= set(target[:2])]
    limits = [limit(*target) for target in LIMITS if target[0] in runs]
    for name, most in TRAFFIC_LIMITS:
        if name in runs:
            traffic = sum(stage["bytes_written"] for stage in runs[name][-1]["spark_stages"]) / runs[name][-1]["edges"]
            limits.append([f"{name}: shuffled bytes an edge", f"{traffic:.1f}", *_verdict(traffic, most)])
    return [
        TextTable(
            "Median seconds after Spark has started, and peak memory", header, [times(*case) for case in runs.items()]
        ),
        TextTable("Targets", ["", "measured", "at most", ""], [*ratios, *limits]),
    ]


def _traffic_table(runs: Runs) -> TextTable:
    rows = []
    for name, (*_, last) in runs.items():
        stages = last.get("spark_stages", []) if "edges" in last else []
        for job in dict.fromkeys(stage["job"] for stage in stages if stage["bytes_written"]):
            own, step = [stage for stage in stages if stage["job"] == job], job.removeprefix("wedgespark: ")
            traffic = sum(stage["bytes_written"] for stage in own) / last["edges"]
            receivers = ", ".join(str(stage["tasks"]) for stage in own if stage["bytes_read"])
            seconds = last.get("stages", {}).get(step)
            rows.append(
                [f"{name}: {step or 'the table'}", f"{traffic:.1f}", receivers, f"{seconds:.1f}" if seconds else ""]
            )
    return TextTable("Shuffles, in each case's last run", ["", "bytes an edge", "receiving tasks", "seconds"], rows)


main()
