"""The ranking table grows with the graph."""

import random

import numpy as np
import pytest
from scipy import stats

import wedgespark as ws
from tests.differential.cases import crowded
from tests.graphs import analyze, social, table
from wedgespark.kernels.ids import keys
from wedgespark.kernels.shards import ranking


@pytest.mark.parametrize("vertices", [1, 16 << 22, (16 << 22) + 1, 10**9, 4 * 10**9])
def test_there_are_at_most_16_vertices_to_a_cell_and_no_needless_cells(vertices):
    bits = ranking.extra_bits_for(vertices)
    assert vertices / (keys.SLOTS << bits) <= 16
    assert bits == 0 or vertices / (keys.SLOTS << bits) > 8


@pytest.mark.parametrize("stride", [1, 64, 1 << 20])
def test_the_keys_of_a_slot_spread_evenly_over_its_cells(stride):
    """With a stride of 1, these are the keys that the ids below a billion put in one slot."""
    in_one_slot = np.uint64(12345 << 42) | np.arange(239, dtype=np.uint64) * np.uint64(stride)
    cells = ranking.cells_of(in_one_slot, ranking.extra_bits_for(10**9))
    assert np.array_equal(cells, ranking.cells_of(keys.compact(in_one_slot), 4))
    assert set(cells >> 4) == {12345}
    assert stats.chisquare(np.bincount(cells & 15, minlength=16)).pvalue > 1e-4


def test_a_finer_table_has_fewer_ordered_wedges_and_the_same_numbers_under_any_partitioning(engine, lower):
    ids = crowded(random.Random(0), 600, 38)
    arcs = [(ids[a], ids[b]) for a, b in social(600)]
    coarse = analyze(arcs, exact=True).triangles
    lower(vertices_in_undivided_slots=10)
    fine = analyze(arcs, exact=True).triangles
    assert (fine.value, fine.samples < 0.8 * coarse.samples) == (coarse.value, True)
    sampled = {"samples": 2000, "quads": True}
    assert ws.analyze(table(arcs), partitions=3, **engine, **sampled) == analyze(arcs, partitions=11, **sampled)
