"""Numbering names, by Arrow and by the compiled table."""

import random

import numpy as np
import pyarrow as pa
import pytest

from wedgespark.kernels.ids.names import Names, numbered


def check(texts, worth_compiling):
    parts = [Names.from_arrow(pa.array(texts[at : at + 70_001])) for at in range(0, len(texts), 70_001)]
    names, numbers = numbered(parts, worth_compiling=worth_compiling)
    distinct = names.to_arrow().to_pylist()
    assert distinct == list(dict.fromkeys(texts))
    assert np.array(distinct, object)[numbers].tolist() == texts


@pytest.mark.parametrize("worth_compiling", [False, True])
def test_names_that_differ_in_one_byte_or_in_length_stay_apart(worth_compiling):
    texts = ["a" * at + middle + "a" * (size - at) for size in range(27) for at in range(size + 1) for middle in "ab\0"]
    check(texts * 2, worth_compiling)


@pytest.mark.parametrize("prefix", ["", "a prefix of 24 characters"], ids=["short", "long"])
def test_so_many_names_that_the_table_grows_and_their_32_bit_hashes_collide(prefix):
    """About 20 pairs among 400,000 names share a hash."""
    chance = random.Random(0)
    check([f"{prefix}{chance.randrange(1 << 28):x}" for _ in range(400_000)] * 2, worth_compiling=True)
