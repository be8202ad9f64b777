"""The guess at an input's rows, which sets the number of partitions and the numpy engine's limit."""

import pytest

from wedgespark.engines.local import LocalEngine
from wedgespark.reading.descriptions.options import ReadOptions
from wedgespark.reading.source import Source


def guessed_rows(path, **options):
    return Source.find(LocalEngine(), path, ReadOptions(**options)).rows_estimate()


@pytest.fixture(autouse=True)
def every_file_is_large(lower):
    lower(large_file_bytes=0)


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_sorted_file_is_not_judged_by_its_short_first_rows(file, line_end):
    rows = [f"{at // 5000} {at % 100}" for at in range(20_000)]
    rows += [f"{at} {at + 1}" for at in range(1_000_000, 1_200_000)]
    assert guessed_rows(file(line_end.join(rows))) == pytest.approx(len(rows), rel=0.1)


def test_an_adjacency_list_is_sized_by_its_ids_and_not_its_lines(file):
    lines = [" ".join(map(str, range(at, at + (5 if at < 110_000 else 50)))) for at in range(100_000, 120_000)]
    ids = sum(len(line.split()) for line in lines)
    assert guessed_rows(file("\n".join(lines)), format="adjlist") == pytest.approx(ids, rel=0.1)
