"""The quick, seeded form of scripts/fuzz.py: a damaged file is read or refused, and raises nothing else."""

import random

import pytest

import wedgespark as ws
from scripts.fuzz import read
from tests.graphs import analyze
from tests.reading.samples import SAMPLES

INSERTS = [b"", b"\0", b"\xff", b'"', b"\n", b" ", b"-1", b"9" * 30, b"[", b"{", b"<", b"#", b"\\ud800", b"1e999", b","]


@pytest.mark.parametrize("name", SAMPLES)
def test_damage(name, file, tmp_path):
    assert analyze(file(SAMPLES[name], name)).graph.edges >= 3
    chance = random.Random(name)
    for _ in range(40):
        content = bytearray(SAMPLES[name])
        for _ in range(chance.randint(1, 3)):
            at = chance.randrange(len(content) + 1)
            content[at : at + chance.choice([0, 1, 1, 4, 1000])] = chance.choice(INSERTS)
        read(tmp_path, name, bytes(content))


def test_a_parquet_string_that_is_not_utf_8(file):
    with pytest.raises(ws.InputError, match="UTF-8"):
        analyze(file(SAMPLES["names.parquet"].replace(b"v3", b"\xff3"), "names.parquet"))
