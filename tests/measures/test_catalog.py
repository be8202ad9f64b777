"""A measure that is added to the catalog needs no other change."""

import json
import subprocess
import sys
from math import comb

import pytest

from tests import oracle
from tests.graphs import ROOT, social
from wedgespark.measures import catalog

ARCS = social()
DIAMONDS = sum(comb(triangles, 2) for _, _, triangles, _ in oracle.edge_rows(ARCS))


def with_diamonds(*arguments):
    command = [sys.executable, "-m", "tests.measures.diamonds", *map(str, arguments)]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture
def analysis(tmp_path):
    (tmp_path / "edges.txt").write_text("".join(f"{a} {b}\n" for a, b in ARCS))
    return "analyze", tmp_path / "edges.txt", "--engine", "numpy", "--quads"


def test_a_new_measure_is_counted_sampled_and_shown(analysis, tmp_path):
    assert json.loads(with_diamonds(*analysis, "--exact", "--json"))["quads"]["diamonds"]["value"] == DIAMONDS
    table = with_diamonds(*analysis, "--samples", 200_000, "--output", tmp_path / "new")
    found = json.loads((tmp_path / "new/summary.json").read_text())["quads"]["diamonds"]
    assert 0.9 * DIAMONDS < found["low"] < DIAMONDS < found["high"] < 1.1 * DIAMONDS
    (shown,) = [line.split()[1] for line in table.splitlines() if line.startswith("diamonds")]
    assert int(shown.replace(",", "")) == pytest.approx(found["value"], rel=0.002)
    assert "Pairs of triangles that share an edge." in (tmp_path / "new/report.html").read_text()


def test_a_stored_summary_that_lacks_a_newer_measure_opens(analysis, tmp_path, cli):
    assert cli(*analysis, "--output", tmp_path / "old")[0] == 0
    with_diamonds(*analysis, "--output", tmp_path / "new")
    (step,) = json.loads(with_diamonds("compare", tmp_path / "old", tmp_path / "new", "--json"))["steps"]
    assert step["only_after"] == ["quads.diamonds"]
    assert "quads.four_cycles" in {change["measure"] for change in step["changes"]}


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("directed.triangles[030T]", True),
        ("directed.closures[in_out][030T]", False),
        ('groups["a.b[c"].triangles', True),
        ('groups["triangles"].transitivity', False),
        ("quads.three_paths", True),
    ],
)
def test_a_label_does_not_decide_whether_a_figure_is_rounded_as_a_count(name, expected):
    assert catalog.is_count(name) == expected
