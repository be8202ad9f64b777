import pyarrow as pa
import pytest

import wedgespark as ws
from tests.graphs import PAPER_EXAMPLE, analyze, table


def sizes(summary):
    return {one.group: one.vertices for one in summary.groups}


def test_isolated_and_unlabelled_vertices(file):
    summary = analyze(PAPER_EXAMPLE, groups=file("6 a\n7 a\n99 a\n100 b\n7 a\n"), partitions=5)
    assert sizes(summary) == {"a": 3, "b": 1, None: 5}
    assert summary.groups[0].average_clustering.value == pytest.approx(2 / 3)
    alone = analyze(PAPER_EXAMPLE)
    assert (summary.graph, summary.average_clustering) == (alone.graph, alone.average_clustering)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("vertex,label\n1,x\n2,\n", {"x": 1, None: 6}),
        ("Group;Node\nx;1\ny;2\n", {"x": 1, "y": 1, None: 5}),
        ("person\tteam\n1\t01\n2\t1\n3\tNA\n", {"01": 1, "1": 1, "NA": 1, None: 4}),
        ("1 Human Resources\n2 Human Rights\n", {"Human Resources": 1, "Human Rights": 1, None: 5}),
        ('1,"a, b"\n2,#1\n', {"a, b": 1, "#1": 1, None: 5}),
        ('{"id": 1, "label": "x"}\n{"id": 2, "label": 3}\n', {"x": 1, "3": 1, None: 5}),
    ],
)
def test_files_of_labels(content, expected, file):
    assert sizes(analyze(PAPER_EXAMPLE, groups=file(content))) == expected


def test_a_header_above_names_is_no_group(file):
    assert sizes(analyze([("ann", "bob")], groups=file("person,team\nann,red\nbob,red\n"))) == {"red": 2}


def test_integer_labels_stay_integers_and_sort_as_numbers():
    labels = pa.table({"vertex": [1, 2, 3], "label": [10, 9, None]})
    assert list(sizes(analyze(PAPER_EXAMPLE, groups=labels)).items()) == [(9, 1), (10, 1), (None, 5)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1 a\n2 a\n1 b\n", "vertex 1 has two labels, 'a' and 'b'"),
        ("50 a\n50 b\n", "vertex 50 has two labels"),
        ("1 a\n2\n", "line 2 is not a vertex and its label"),
        ("1 a\n2 b\n3 c\n4 d\n", "more than 3 labels"),
        ("", "no rows"),
    ],
)
def test_bad_labels(content, message, file, lower):
    lower(max_labels=3)
    with pytest.raises(ws.InputError, match=message):
        analyze(PAPER_EXAMPLE, groups=file(content), partitions=4)


def test_labels_that_match_no_vertex_are_pointed_out(caplog):
    analyze([("a", "b")], groups=table([("A", "x")], ("vertex", "label")))
    assert "no vertex of the graph has a label" in caplog.text
