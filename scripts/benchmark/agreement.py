"""Holding each exact count to the sampled intervals of the same graph. Counting and sampling share no loop."""

from __future__ import annotations

from typing import Any

from scripts.benchmark.cases import CASES
from wedgespark.results.wording import TextTable

OUTSIDE = "OUTSIDE"
_ROUNDING = 1e-12


def table(runs: dict[str, list[dict[str, Any]]]) -> TextTable:
    """A row for each case that counted something exactly. Each figure of a run is [low, high, whether it is exact]."""
    rows = []
    for name, own in runs.items():
        counted = [(figure, low) for run in own for figure, (low, _, is_exact) in _figures(run) if is_exact]
        others = [run for other in runs if _graph(other) == _graph(name) for run in runs[other]]
        intervals = {(figure, low, high) for run in others for figure, (low, high, _) in _figures(run) if low < high}
        checks = {
            (figure, value, low, high): low * (1 - _ROUNDING) <= value <= high * (1 + _ROUNDING)
            for figure, value in counted
            for sampled, low, high in intervals
            if sampled == figure
        }
        if any(figure == "triangles" for figure, _ in counted):
            missed = sorted({figure for (figure, *_), holds in checks.items() if not holds})
            verdict = OUTSIDE if missed else "inside" if checks else "no sampled run"
            rows.append([name, str(len(checks)), verdict, ", ".join(missed)])
    return TextTable("Exact figures against sampled intervals", ["case", "compared", "", ""], rows)


def _figures(run: dict[str, Any]) -> Any:
    return run.get("figures", {}).items()


def _graph(case_name: str) -> str:
    """The same graph may come with other ids, or in another format."""
    return "-".join(CASES[case_name].graph.partition(".")[0].split("-")[:2])
