"""The six induced patterns, and the 4-cycles through each vertex."""

from dataclasses import replace
from math import comb

import networkx as nx
import pytest

import wedgespark as ws
from tests import oracle
from tests.graphs import analyze, rows, social, table, text
from wedgespark.stats.estimate import error_of

ARCS = social(400, 10)
ALONE = {
    "star": nx.star_graph(3),
    "path": nx.path_graph(4),
    "tailed_triangle": nx.lollipop_graph(3, 1),
    "cycle": nx.cycle_graph(4),
    "diamond": nx.diamond_graph(),
    "clique": nx.complete_graph(4),
}


@pytest.mark.parametrize("name", ALONE)
@pytest.mark.parametrize("exact", [True, False])
def test_each_pattern_alone_counts_once(name, exact, always_sampling):
    found = analyze(list(ALONE[name].edges), induced=True, exact=exact).quads.induced
    assert {other: one.value for other, one in found.items()} == {other: other == name for other in ALONE}


@pytest.mark.api
def test_counted_and_sampled_on_either_engine(engine):
    truth = oracle.induced_values(ARCS)
    with ws.prepare(table(ARCS), partitions=3, **engine) as graph:
        counted, sampled = (ws.analyze(graph, induced=True, **how) for how in ({"exact": True}, {"samples": 3000}))
    assert {name: oracle.estimates(counted)[name].value for name in truth} == truth
    assert all(oracle.holds(oracle.estimates(sampled)[name], value) for name, value in truth.items())
    assert sampled == analyze(ARCS, induced=True, samples=3000)


def test_each_meets_its_target_and_changes_no_other_figure(always_sampling):
    summary, without = (analyze(ARCS, relative_error=0.03, **{flag: True}) for flag in ("induced", "quads"))
    assert all(error_of(one) <= 0.15 * one.value for one in summary.quads.induced.values())
    assert sum(one.method != "exact" for one in summary.quads.induced.values()) >= 5
    assert replace(summary, quads=replace(summary.quads, induced=None)) == without


def test_they_reach_every_form(cli, file, tmp_path):
    status, out, _ = cli("analyze", file(text(ARCS)), "--induced", "--engine", "numpy", "--output", tmp_path / "out")
    stored = ws.Summary.from_json((tmp_path / "out/summary.json").read_text())
    diamonds = f"{stored.quads.induced['diamond'].value:,}"
    assert (status, diamonds in out, diamonds in (tmp_path / "out/report.html").read_text()) == (0, True, True)
    assert set(ALONE) <= set(stored.to_arrow().to_pandas().query("measure == 'induced'").triangle_type)


def test_they_need_quads():
    with pytest.raises(ws.InputError, match="induced"):
        analyze(ARCS, induced=True, quads=False)


@pytest.mark.api
def test_a_two_mode_table_has_each_vertex_s_butterflies(engine):
    pairs = [(left, right) for left in range(4) for right in range(6)]
    found = rows(ws.vertex_clustering(table(pairs), two_mode=True, **engine))
    assert {(row[1], row[-1]) for row in found} == {("left", 3 * comb(6, 2)), ("right", 5 * comb(4, 2))}
    without = ws.vertex_clustering(table(pairs), two_mode=True, quads=False, **engine)
    assert "four_cycles" not in without.schema.names
