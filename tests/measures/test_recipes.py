"""The recipes of docs/method.md work. Each is applied to a copy of the package, whose command is then run."""

import json
import shutil
import subprocess
import sys
from math import comb

import networkx as nx
import pyarrow.parquet
import pytest

from tests import oracle
from tests.graphs import ROOT, social, text

ARCS = social(200)

MUTUAL_TRIANGLES = '''

def all_mutual(sums, u, v, w, uv, uw, vw):
    is_mutual = np.int64(uv & uw & vw == MUTUAL)
    formulas.add(sums.at_visitors, u, 0, is_mutual)
    formulas.add(sums.at_vertices, v, 0, is_mutual)
    formulas.add(sums.at_vertices, w, 0, is_mutual)


ALL_MUTUAL = OverTriangles("all mutual", all_mutual, LINK)


@column(COUNT, DIRECTED, needs=[ALL_MUTUAL])
def mutual_triangles(vertex):
    """Its triangles in which every edge is mutual."""
    return vertex[ALL_MUTUAL][0]
'''

DIAMONDS = '''
class Diamonds(Search):
    scope, needs = "quads", [Need.ON_EDGES]

    def is_asked(self):
        return self.options.quads

    def sampled(self):
        allowed = self.options.relative_error
        hits = self.hits("diamonds", ThreePaths(), Check(_across, 2), lambda _: allowed, rarity=4)
        return {"diamonds": scaled((yield from hits.run(self.options.delta)), 1, 2)}

    def exactly(self):
        return {"diamonds": exact(self.counts.found[Need.ON_EDGES][0])}


def _across(graph, paths):
    """Two 3-paths of a diamond have the shared edge in their middle."""
    far, exists = yield passes.stepping(graph, paths.left, paths.details)
    at = np.flatnonzero(exists & (far != paths.center) & (far != paths.right))
    one, other = np.concatenate([far[at], paths.right[at]]), np.concatenate([paths.center[at], paths.left[at]])
    is_linked = yield passes.linking(graph, one, other)
    return [at[is_linked.reshape(2, -1).all(axis=0)]]
'''


class Copy:
    def __init__(self, folder):
        self.folder = folder
        shutil.copytree(ROOT / "wedgespark", folder / "wedgespark")
        (folder / "edges.txt").write_text(text(ARCS))

    def add(self, name, addition, after=""):
        """Adds code to a file: on a line of its own after the last that has some text, or else at the end."""
        path = self.folder / "wedgespark" / name
        source = path.read_text() if path.exists() else ""
        at = source.index("\n", source.rindex(after)) + 1 if after else len(source)
        path.write_text(f"{source[:at]}{addition}\n{source[at:]}")

    def run(self, *arguments):
        done = subprocess.run(
            [sys.executable, "-m", "wedgespark", *arguments], cwd=self.folder, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout


@pytest.fixture
def copy(tmp_path):
    return Copy(tmp_path)


def test_a_column_for_each_vertex_takes_one_file(copy):
    copy.add("measures/counting/vertex_columns.py", MUTUAL_TRIANGLES)
    copy.run("vertices", "edges.txt", "--directed", "--engine", "numpy", "--output", "out")
    found = pyarrow.parquet.read_table(copy.folder / "out").to_pydict()
    expected = nx.triangles(nx.DiGraph(ARCS).to_undirected(reciprocal=True))
    assert dict(zip(found["id"], found["mutual_triangles"], strict=True)) == expected
    assert any(expected.values())
    assert "every edge is mutual" in " ".join(copy.run("vertices", "--help").split())


@pytest.mark.long
def test_a_headline_measure_takes_two_files_and_older_results_still_open(copy, cli):
    field = 'per_edge: Annotated[Estimate | None, Measure("triangles an edge", "How many lie on an edge.", '
    field += "bounds=lambda _, certain: (0, certain.vertices))] = None"
    copy.add("results/figures.py", f"    {field}", after="signed: Signed | None")
    copy.add(
        "measures/analysis.py", '"per_edge": scaled(triangles, 3, self.graph.census.edges),', after='"transitivity":'
    )
    assert cli("analyze", copy.folder / "edges.txt", "--engine", "numpy", "--output", copy.folder / "old")[0] == 0
    assert "triangles an edge" in copy.run("analyze", "edges.txt", "--engine", "numpy", "--output", "new")
    graph, summary = nx.Graph(ARCS), json.loads((copy.folder / "new/summary.json").read_text())
    assert summary["per_edge"]["value"] == pytest.approx(sum(nx.triangles(graph).values()) / graph.number_of_edges())
    assert "How many lie on an edge." in (copy.folder / "new/report.html").read_text()
    copy.run("report", "old")
    (step,) = json.loads(copy.run("compare", "old", "new", "--json", "--output", "changes"))["steps"]
    assert step["only_after"] == ["per_edge"]


@pytest.mark.slow
def test_a_pattern_with_draws_of_its_own(copy):
    copy.add("measures/catalog/induced.py", f"from wedgespark.stats.estimate import scaled\n{DIAMONDS}")
    copy.add("measures/catalog/__init__.py", "    induced.Diamonds,", after="induced.Induced")
    field = 'diamonds: Annotated[Estimate | None, Measure("diamonds", is_count=True, target=relative(1))] = None'
    copy.add("results/figures.py", f"    {field}", after="    ] = None")
    truth = sum(comb(triangles, 2) for _, _, triangles, _ in oracle.edge_rows(ARCS))
    analysis = "analyze", "edges.txt", "--engine", "numpy", "--quads", "--json"
    assert json.loads(copy.run(*analysis, "--exact"))["quads"]["diamonds"]["value"] == truth
    found = json.loads(copy.run(*analysis, "--samples", "200000"))["quads"]["diamonds"]
    assert 0.9 * truth < found["low"] < truth < found["high"] < 1.1 * truth
