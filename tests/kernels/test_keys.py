from math import comb

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.graphs import lowered
from wedgespark.kernels.arrays import nth_pair
from wedgespark.kernels.ids import keys
from wedgespark.kernels.ids.names import KeyCollisionError, NamedKeys, Names

WORDS = st.integers(0, 2**64 - 1)


def names(*texts):
    return Names.from_arrow(pa.array(texts, pa.string()))


@given(st.lists(st.integers(-(2**63), 2**63 - 1)))
def test_every_id_comes_back_from_its_key(ids):
    assert keys.ids_of_keys(keys.keys_of_ids(np.array(ids, np.int64))).tolist() == ids


@given(st.lists(st.integers(0, 2**30 - 1), unique=True))
def test_codes_stand_for_keys_and_sort_alike(ids):
    ids = np.array(ids, np.int64)
    codes, full = keys.codes_of_ids(ids), keys.keys_of_ids(ids)
    assert keys.keys_of_codes(codes).tolist() == full.tolist()
    assert keys.codes_of_keys(full).tolist() == codes.tolist()
    assert np.argsort(codes).tolist() == np.argsort(full).tolist()


@pytest.mark.parametrize("stride", [1, 2, 1000, 2**16, 2**22, 2**32, 2**43])
def test_regular_ids_spread_evenly_over_shards(stride):
    sizes = np.bincount(keys.shards_of_keys(keys.keys_of_ids(np.arange(70_000) * stride), 7))
    assert sizes.min() > 9_000
    assert sizes.max() < 11_000


@given(st.sets(WORDS | st.integers(0, 40)), st.lists(WORDS | st.integers(0, 40)), st.integers(1, 20))
def test_key_index_agrees_with_a_dict(present, others, piece):
    position = {key: at for at, key in enumerate(sorted(present))}
    wanted = [*present, *others]
    with lowered(piece_items=piece):
        found = keys.KeyIndex(np.array(sorted(present), np.uint64)).find(np.array(wanted, np.uint64))
    assert found.tolist() == [position.get(key, len(present)) for key in wanted]


@given(st.integers(1, 2**30), st.sampled_from([0, 0.5, 1]))
def test_pairs_are_numbered_exactly_even_for_huge_degrees(high, share):
    low = int(share * (high - 1))
    assert [int(part[0]) for part in nth_pair(np.array([comb(high, 2) + low]))] == [low, high]


@given(st.lists(st.text(), unique=True, min_size=1))
def test_a_name_has_the_same_key_in_any_company_and_no_other_name_has_it(texts):
    together = names(*texts).keys(0).tolist()
    assert together == [int(names(text).keys(0)[0]) for text in texts]
    assert len(set(together)) == len(texts)


def test_two_names_with_one_key_are_noticed():
    one_key = np.array([7], np.uint64)
    assert NamedKeys.merge([NamedKeys(one_key, names("a"))] * 2).names.to_arrow().to_pylist() == ["a"]
    with pytest.raises(KeyCollisionError):
        NamedKeys.merge([NamedKeys(one_key, names("a")), NamedKeys(one_key, names("b"))])
