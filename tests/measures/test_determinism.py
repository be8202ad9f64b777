import random
from contextlib import nullcontext

import pytest

import wedgespark as ws
from tests.graphs import analyze, social, table, text
from wedgespark.support import progress

pytestmark = pytest.mark.usefixtures("always_sampling")

OPTIONS = {"directed": True, "epsilon": 0.05, "relative_error": 0.15, "seed": 3}
SPELLINGS = {"dense": int, "some wide": lambda n: n << 40 if n % 97 == 0 else n, "names": "v{}".format}


@pytest.fixture(params=SPELLINGS)
def arcs(request):
    return [tuple(map(SPELLINGS[request.param], arc)) for arc in social()]


@pytest.mark.parametrize("sampler", ["ordered", "uniform"])
def test_only_the_graph_the_options_and_the_seed_matter(arcs, sampler, file, lower):
    options = {**OPTIONS, "quads": True, "sampler": sampler}
    expected = analyze(arcs, partitions=1, **options)
    assert "exact" not in (expected.triangles.method, expected.quads.four_cycles.method)

    shuffled = random.Random(0).sample(arcs, len(arcs))
    assert analyze(shuffled, partitions=13, **options) == expected
    parts = [file(text(shuffled[start::3]), f"part-{start}") for start in range(3)]
    lower(largest_split_bytes=1500)
    lower(cores=5)
    lower(local_piece_bytes=64)
    assert analyze(parts, partitions=4, **options) == expected


def test_how_samples_are_batched_into_passes_does_not_matter(arcs, lower):
    labels = table([(vertex, at % 3) for at, vertex in enumerate(sorted({src for src, _ in arcs}))])
    options = {**OPTIONS, "partitions": 5, "groups": labels, "quads": True}
    lower(draws_per_stream=500)
    expected = analyze(arcs, **options)
    lower(draws_per_pass=1200)
    stages = []
    with progress.displayed_by(lambda stage, _: nullcontext(stages.append(stage))):
        assert analyze(arcs, **options) == expected
    assert stages.count("draw wedges") > 20  # The default holds each round in one pass.


def test_each_further_batch_costs_one_pass(engine, lower):
    options = {"samples": 1000, "bins": [1000], "partitions": 2}  # three samples
    expected = analyze(social(), **options)
    lower(draws_per_pass=1500)
    stages = []
    with progress.displayed_by(lambda stage, _: nullcontext(stages.append(stage))):
        assert ws.analyze(table(social()), **engine, **options) == expected
    assert stages[stages.index("count wedges") + 1 :] == ["draw wedges"] * 3 + ["check closure"]


def test_seeds_differ():
    assert len({analyze(social(), **{**OPTIONS, "seed": seed}).triangles.value for seed in (0, 1, -1)}) == 3


def test_asking_for_more_measures_leaves_the_others_as_they_were():
    plain, directed = (analyze(social(), **{**OPTIONS, "directed": flag}) for flag in (False, True))
    assert (plain.triangles, plain.degree_bins) == (directed.triangles, directed.degree_bins)
