"""Real graphs with published values."""

import json
from dataclasses import asdict

import numpy as np
import pytest
from scipy import stats

import wedgespark as ws
from scripts import calibrate
from tests import oracle
from tests.graphs import analyze, read, rows
from wedgespark.results.comparison import compare
from wedgespark.stats.estimate import error_of


def assert_exact_mode_is_right(summary, known):
    assert asdict(summary.graph).items() >= known["graph"].items()
    assert summary.directed.wedges == known["directed"]["wedges"]
    sizes = [(one["vertices"], one["wedges"]) for one in known["degree_bins"]]
    assert [(one.vertices, one.wedges) for one in summary.degree_bins] == sizes
    found = oracle.estimates(summary)
    for name, value in oracle.published_values(known).items():
        assert found[name].value == pytest.approx(value, rel=1e-9), name


def test_exact_mode_and_default_accuracy(public_graph, always_sampling):
    path, known = public_graph
    with ws.prepare(path, engine="numpy") as graph:
        assert_exact_mode_is_right(ws.analyze(graph, exact=True, directed=True), known)
        summary = ws.analyze(graph, directed=True)
    found, truth = oracle.estimates(summary), oracle.published_values(known)
    missed = [name for name, value in truth.items() if not oracle.holds(found[name], value)]
    assert len(missed) <= stats.binom.ppf(1 - 1e-3, len(truth), 0.001), missed

    assert all(one.target_met for one in found.values())
    assert error_of(summary.triangles) <= 0.01 * summary.triangles.value
    assert all(error_of(one) <= 0.05 * one.value for one in summary.directed.triangles.values())
    for one, true_bin in zip(summary.degree_bins, known["degree_bins"], strict=True):
        if true_bin["triangles"] >= 0.05 * known["triangles"]:
            assert error_of(one.triangles) <= 0.1 * one.triangles.value


def test_four_vertex_patterns(public_graph, public_data, always_sampling):
    path, _ = public_graph
    known = json.loads((public_data / "quads.json").read_text())[path.name]
    with ws.prepare(path, engine="numpy") as graph:
        counted = ws.analyze(graph, exact=True, induced=True).quads
        sampled = ws.analyze(graph, induced=True, relative_error=0.04, epsilon=0.04, max_samples=10**6).quads
    assert {name: getattr(counted, name).value for name in known} == pytest.approx(known, rel=1e-14)
    assert all(oracle.holds(getattr(sampled, name), value) for name, value in known.items())
    induced = patterns_of(public_data, path)["induced"]
    assert {name: one.value for name, one in counted.induced.items()} == induced
    assert all(oracle.holds(sampled.induced[name], value) for name, value in induced.items())


def patterns_of(public_data, path):
    return json.loads((public_data / "patterns.json").read_text())[path.name]


def test_trusses(public_graph, public_data):
    known = patterns_of(public_data, public_graph[0])["truss"]
    sizes = {**known["edges"], str(known["highest"] + 1): 0}
    with ws.prepare(public_graph[0], engine="numpy") as graph:
        assert {k: ws.truss(graph, int(k)).num_rows for k in sizes} == sizes


def test_chance_is_near_the_mean_of_rewired_graphs(public_graph, public_data):
    if not (rewired := patterns_of(public_data, public_graph[0]).get("rewired")):
        pytest.skip("this graph is too large to have been rewired")
    chance = analyze(public_graph[0], quads=True, samples=100).chance
    for name, known in rewired.items():
        assert abs(getattr(chance, name) - known["mean"]) <= max(0.05 * known["mean"], 2 * known["standard_error"]), (
            name
        )


@pytest.mark.slow
@pytest.mark.parametrize("name", ["CollegeMsg.txt.gz", "email-Eu-core.txt.gz", "ca-GrQc.txt"])
def test_no_measure_is_biased(name, public_data):
    path = public_data / "graphs" / name
    quads = json.loads((public_data / "quads.json").read_text())[name]
    truth = oracle.true_values(read(path)) | {f"quads.{measure}": value for measure, value in quads.items()}
    truth |= {f"quads.induced[{one}]": value for one, value in patterns_of(public_data, path)["induced"].items()}
    with ws.prepare(path, engine="numpy") as graph:
        trials = calibrate.trials(graph, range(400), samples=200, directed=True, induced=True)
    assert {
        name: errors for name, runs in trials.items() if abs(errors := calibrate.bias(runs, truth.get(name, 0))) >= 4
    } == {}


def test_a_target_that_the_reported_interval_meets_is_met(public_data, always_sampling):
    summary = analyze(public_data / "graphs/wiki-Vote.txt", max_samples=12_000)
    assert (summary.average_clustering.target_met, summary.average_clustering_min_degree_2.target_met) == (True, False)


@pytest.mark.slow
def test_exact_mode_on_spark(public_graph, spark):
    path, known = public_graph
    assert_exact_mode_is_right(ws.analyze(path, spark=spark, exact=True, directed=True), known)


def test_ordered_sampling_is_ten_times_as_accurate_on_a_web_graph(public_data):
    truth = json.loads((public_data / "graphs.json").read_text())["cnr-2000.txt.gz"]["triangles"]
    with ws.prepare(public_data / "graphs/cnr-2000.txt.gz", engine="numpy") as graph:
        runs = [calibrate.triangle_counts(graph, sampler, 2000, 200) for sampler in ("ordered", "uniform")]
    ordered, uniform = (calibrate.relative_rmse(one, truth) for one in runs)
    assert ordered <= uniform / 10


def test_compare_sees_a_twentieth_of_a_web_graph_go(public_data):
    edges = ws.read_edges(public_data / "graphs/cnr-2000.txt.gz", engine="numpy")
    kept = edges.filter(np.random.default_rng(0).random(edges.num_rows) >= 0.05)
    (step,) = compare([("before", analyze(edges)), ("after", analyze(kept))]).steps
    assert {"triangles", "transitivity"} <= {one.measure for one in step.changes if one.changed}


def test_departments(public_data):
    edges, labels = (public_data / f"graphs/email-Eu-core{end}" for end in (".txt.gz", "-department-labels.txt"))
    truth = oracle.true_values(read(edges), {vertex: str(label) for vertex, label in read(labels)}, directed=False)
    oracle.assert_exactly(analyze(edges, groups=labels, exact=True), truth)


@pytest.mark.parametrize(("kind", "column"), [("undirected", 3), ("directed", 5)])
def test_ldbc_clustering(kind, column, public_data, engine):
    expected = dict(line.split() for line in (public_data / f"formats/example-{kind}-LCC").read_text().splitlines())
    found = rows(ws.vertex_clustering(public_data / f"formats/example-{kind}.e", directed=True, **engine))
    assert {str(row[0]): row[column] for row in found} == pytest.approx({v: float(c) for v, c in expected.items()})
