"""Text as Spark itself compresses it."""

import random

import pytest

import wedgespark as ws
from tests.graphs import analyze, rows, social

ARCS = social(300)


@pytest.mark.parametrize("codec", ["snappy", "lz4", "deflate"])
def test_what_spark_wrote(codec, spark, mounted):
    # The long line makes a block of several chunks, and the many rows make several blocks.
    long_note = random.Random(0).randbytes(200_000).hex() + "x" * 300_000
    notes = [(*arc, long_note if at == 2500 else "a note") for at, arc in enumerate(ARCS * 20)]
    frame = spark.createDataFrame(notes, "src long, dst long, note string").coalesce(1)
    for part in (frame, frame.limit(0)):
        part.write.mode("append").csv(str(mounted / codec), compression=codec, header=part is frame)
    assert rows(ws.read_edges(mounted / codec, engine="numpy")) == sorted(ARCS * 20)
    assert ws.analyze(f"viewfs://test/data/{codec}", spark=spark) == analyze(ARCS * 20)

    whole = max((mounted / codec).glob(f"*.{codec}"), key=lambda path: path.stat().st_size)
    (cut := mounted / f"cut.{codec}").write_bytes(whole.read_bytes()[:-20])
    with pytest.raises(ws.InputError, match=f"the {codec} stream ends early"):
        analyze(cut)


@pytest.mark.parametrize(("start", "codec"), [(b"\x04\x22\x4d\x18", "lz4"), (b"\xff\x06\x00\x00sNaPpY", "snappy")])
def test_the_other_formats_of_those_names_are_named(start, codec, file):
    with pytest.raises(ws.InputError, match=f"not with Hadoop's {codec}"):
        analyze(file(start + bytes(50), f"edges.{codec}"))
