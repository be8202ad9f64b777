"""A quick form of scripts/calibrate.py, against NetworkX's values."""

import logging

import networkx as nx
import pytest
from scipy import stats

import wedgespark as ws
from scripts import calibrate
from tests import oracle
from tests.graphs import analyze, lowered, social, table

pytestmark = pytest.mark.long
ARCS = social(700, 10)
LABELS = {vertex: "abc"[vertex % 3] for vertex in range(650)}
SEEDS = 200
OPTIONS = {
    "directed": True,
    "epsilon": 0.08,
    "relative_error": 0.08,
    "groups": table(LABELS.items(), ("vertex", "label")),
}
MODES = {
    "ordered": {"induced": True, "relative_error": 0.1},
    "uniform": {"sampler": "uniform", "relative_error": None},
    "several rounds": {},
    "few draws": {"samples": 200, "induced": True},
}


@pytest.fixture(scope="module")
def truth():
    return oracle.true_values(ARCS, LABELS) | oracle.quad_values(ARCS) | oracle.induced_values(ARCS)


@pytest.fixture(scope="module", params=MODES)
def trials(request):
    # Several rounds follow from a first one that is too small, and from sets that wait for it.
    sizes = {"first_count_size": 400, "set_draws_before_pilot": 0} if request.param == "several rounds" else {}
    with ws.prepare(table(ARCS), engine="numpy") as graph, lowered(**sizes):
        return calibrate.trials(graph, range(SEEDS), **{**OPTIONS, **MODES[request.param]})


def families(trials, truth):
    has_quads = "quads.four_cycles" in trials
    return {calibrate.family_of(name) for name in truth if has_quads or not name.startswith("quads")}


def missing_too_often(trials, truth, width=1.0):
    most = stats.binom.ppf(1 - 1e-5, SEEDS, calibrate.DELTA)
    narrowed = {name: [calibrate.narrowed(run, width) for run in runs] for name, runs in trials.items()}
    return {name for name, runs in narrowed.items() if calibrate.misses(runs, truth[name]) > most}


def test_no_estimator_misses_more_often_than_delta(trials, truth):
    really_sampled = {name for name, runs in trials.items() if sum(run.method != "exact" for run in runs) > SEEDS / 2}
    assert set(map(calibrate.family_of, really_sampled)) == families(trials, truth)
    assert not missing_too_often(trials, truth)


def test_intervals_a_quarter_as_wide_would_fail(trials, truth):
    """Half as wide would do for most. The others rest on a Chernoff bound or on two intervals, with more to spare."""
    assert set(map(calibrate.family_of, missing_too_often(trials, truth, width=0.25))) == families(trials, truth)
    assert missing_too_often(trials, truth, width=0.5) >= {"triangles", "transitivity"}


def test_no_measure_is_biased(trials, truth):
    assert {name: off for name, runs in trials.items() if abs(off := calibrate.bias(runs, truth[name])) >= 4} == {}


@pytest.mark.parametrize("trials", [mode for mode in MODES if "samples" not in MODES[mode]], indirect=True)
def test_every_target_is_met(trials):
    """A fixed number of samples has no target, so that mode is left out."""
    assert all(run.target_met for runs in trials.values() for run in runs)


@pytest.mark.parametrize("sampler", ["ordered", "uniform"])
def test_a_fixed_sample_size_is_used_even_on_a_small_stratum(sampler):
    found = oracle.estimates(analyze(social(30, 4), samples=5000, sampler=sampler, directed=True))
    assert {(one.samples, one.target_met) for one in found.values()} == {(5000, True)}


def test_a_graph_without_triangles_ends_at_max_samples(caplog, always_sampling):
    with caplog.at_level(logging.WARNING):
        summary = analyze(list(nx.complete_bipartite_graph(150, 150).edges), max_samples=20_000, relative_error=0.1)
    triangles = summary.triangles
    assert (triangles.value, triangles.low, triangles.samples, triangles.target_met) == (0, 0, 20_000, False)
    assert triangles.high > 0
    assert "Raise --max-samples" in caplog.text
