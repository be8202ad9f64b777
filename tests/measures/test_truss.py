"""The k-truss, against NetworkX."""

import logging
import warnings

import networkx as nx
import pytest

import wedgespark as ws
from tests import oracle
from tests.graphs import persisted, rows, social, table, text
from tests.on_spark.test_plans import Recorder

ARCS = social(300)


def rounds_in(caplog):
    return sum(record.getMessage().startswith("round ") for record in caplog.records)


def strip(length):
    """Each vertex is linked to the next two. Only the edges at the ends lie in too few triangles for a 4-truss."""
    return [(one, one + step) for one in range(length) for step in (1, 2)]


def tube(length):
    """Every edge inside lies in two triangles, so a 4-truss unravels from the tube's two mouths, ring by ring."""
    steps = ((0, 1), (1, 0), (1, 1))
    return [
        (5 * ring + at, 5 * (ring + on) + (at + by) % 5)
        for ring in range(length)
        for at in range(5)
        for on, by in steps
    ]


@pytest.mark.api
@pytest.mark.parametrize("room", [10**6, 1500], ids=["one task", "rounds"])
def test_against_networkx(room, engine, lower, caplog):
    lower(truss_edges_in_a_task=room)
    with caplog.at_level(logging.INFO, "wedgespark"):
        found = ws.truss(table(ARCS), 5, partitions=3, **engine)
    assert list(found.schema.names) == ["src", "dst", "triangles"]
    assert rows(found) == oracle.truss_rows(ARCS, 5) != []
    assert (rounds_in(caplog) > 1) == (room == 1500)


def test_with_names_and_a_scratch_folder(spark, file, cli, tmp_path, monkeypatch, lower):
    lower(truss_edges_in_a_task=4 * 1500)
    monkeypatch.delenv("PYSPARK_GATEWAY_PORT", raising=False)
    named, scratch = [(f"v{a}", f"v{b}") for a, b in ARCS], tmp_path / "scratch"
    status, _, err = cli("truss", file(text(named)), "--k", 5, "--scratch", scratch, "--output", tmp_path / "out")
    assert (status, "round 2" in err, list(scratch.iterdir())) == (0, True, []), err
    assert rows(spark.read.parquet(str(tmp_path / "out"))) == oracle.truss_rows(named, 5)


def test_rounds_that_crawl_are_warned_of(lower):
    lower(truss_edges_in_a_task=40)
    scattered = [(a * 7919 % 10007, b * 7919 % 10007) for a, b in tube(400)]
    with warnings.catch_warnings(), pytest.raises(ws.WedgesparkWarning, match="crawls"):  # noqa: PT012
        warnings.simplefilter("error", ws.WedgesparkWarning)
        ws.truss(table(scattered), 4, engine="numpy")


@pytest.mark.api
def test_a_scratch_folder_outlives_the_call(spark, tmp_path):
    assert rows(ws.truss(table(ARCS), 5, spark=spark, scratch=tmp_path)) == oracle.truss_rows(ARCS, 5)


@pytest.mark.parametrize("room", [5, 1000], ids=["rounds", "one task"])
def test_earlier_rounds_are_freed_and_no_action_repeats_the_last(room, spark, lower):
    lower(truss_edges_in_a_task=room)
    before = persisted(spark)
    found = ws.truss(table(strip(6) + list(nx.complete_graph(range(20, 25)).edges)), 4, spark=spark)
    with Recorder(spark) as recorded:
        assert (len(found.collect()), len(persisted(spark) - before)) == (10, 1)
    assert (recorded.jobs, recorded.shuffles) == (1, 0)


def test_a_round_may_leave_no_edge(engine, lower):
    """The diamonds do not fit one task together, and each falls apart in the task that gets it."""
    lower(truss_edges_in_a_task=12)
    diamonds = [(first + a, first + b) for first in (0, 10, 20) for a, b in nx.diamond_graph().edges]
    found = ws.truss(table(diamonds + list(nx.path_graph(range(100, 500)).edges)), 4, **engine)
    assert (list(found.schema.names), rows(found)) == (["src", "dst", "triangles"], [])


def test_a_long_chain_does_not_cost_a_round_for_each_link(lower, caplog):
    core = list(nx.complete_graph(range(10_000, 10_120)).edges)
    lower(truss_edges_in_a_task=7000)  # The tube fits, but neither the core nor the whole does.
    with caplog.at_level(logging.INFO, "wedgespark"):
        found = ws.truss(table(tube(400) + core), 4, engine="numpy")
    assert [row[:2] for row in rows(found)] == sorted(core)
    assert rounds_in(caplog) == 2


@pytest.mark.parametrize(("spell", "room"), [(int, 3000), ("v{:04}".format, 4 * 3000)], ids=["integers", "names"])
def test_nor_does_a_chain_that_is_too_long_for_one_task(spell, room, engine, lower, caplog):
    core = [(spell(a), spell(b)) for a, b in nx.complete_graph(range(9000, 9005)).edges]
    lower(truss_edges_in_a_task=room)  # Half of the tube fits.
    with caplog.at_level(logging.INFO, "wedgespark"):
        found = ws.truss(table([(spell(a), spell(b)) for a, b in tube(400)] + core), 4, **engine)
    assert [row[:2] for row in rows(found)] == sorted(core)
    assert 2 <= rounds_in(caplog) <= 4  # Ring by ring, it would take some hundreds.


@pytest.mark.parametrize(("arcs", "k", "edges"), [(ARCS, 99, 0), ([(1, 1)], 3, 0), ([(1, 2), (2, 3)], 2, 2)])
def test_the_extremes(arcs, k, edges):
    assert ws.truss(table(arcs), k, engine="numpy").num_rows == edges


@pytest.mark.parametrize("flags", [[], ["--k", "1"], ["--k", "2.5"]])
def test_k_is_checked_before_anything_is_written(flags, cli, file, tmp_path):
    status, _, err = cli("truss", file("1 2\n"), *flags, "--engine", "numpy", "--output", tmp_path / "out")
    assert (status, "--k" in err, (tmp_path / "out").exists()) == (2, True, False)
