"""A viewfs:// mount stands in for the file systems that only Hadoop can open."""

import csv
import gzip
import json
import lzma

import pyarrow as pa
import pyarrow.parquet
import pytest

import wedgespark as ws
from tests.graphs import analyze, social, table, text
from wedgespark.engines.spark.fetcher import SparkFetcher

ARCS = social(300)
SAMPLED = {"directed": True, "samples": 2000}
SAMPLED_FLAGS = ("--directed", "--samples", "2000")


@pytest.fixture
def here(spark, mounted, request):
    """A folder, and the same folder as Spark sees it."""
    name = request.node.originalname + request.node.name.partition("[")[2].rstrip("]")
    (mounted / name).mkdir()
    return mounted / name, f"viewfs://test/data/{name}"


@pytest.fixture
def small_splits(spark, lower):
    lower(whole_file_bytes=1000)
    spark.conf.set("spark.sql.files.maxPartitionBytes", "3000")
    yield
    spark.conf.unset("spark.sql.files.maxPartitionBytes")


@pytest.mark.api
def test_a_folder_of_mixed_parts(spark, here, small_splits):
    folder, uri = here
    first = "\ufeffTitle\r\nsource,target\r\n" + text(ARCS[:800], ",").replace("\n", "\r\n")
    second = text(ARCS[800:1600])
    (folder / "by lines [é].csv").write_bytes(first.encode())
    (folder / "lines.txt.gz").write_bytes(gzip.compress(second.replace("\n", "\r").encode()))
    (folder / "whole 100%.xz").write_bytes(lzma.compress(text(ARCS[1600:2000]).encode("utf-16")))
    pyarrow.parquet.write_table(table(ARCS[2000:]), folder / "rest.parquet")
    (folder / "_SUCCESS").touch()
    assert ws.analyze(uri, spark=spark, **SAMPLED) == analyze(ARCS, **SAMPLED)


@pytest.mark.parametrize("route", ["hadoop", "direct"])
def test_a_large_gzip_file_is_spread_and_never_read_in_part(route, spark, here, small_splits, lower):
    folder, uri = here
    place = uri if route == "hadoop" else folder
    lower(spread_from_bytes=1)
    content = gzip.compress(text(ARCS).encode() * 30)
    (folder / "whole.gz").write_bytes(content)
    (folder / "cut.gz").write_bytes(content[:-50])
    with ws.prepare(f"{place}/whole.gz", spark=spark) as graph:
        assert graph._graph.provenance.rows == 30 * len(ARCS)
    with pytest.raises(ws.InputError, match="the gzip stream ends early"):
        ws.prepare(f"{place}/cut.gz", spark=spark)


MANY = social(2500, 8)


def changing_halfway():
    """The second half has none of the first's line endings, and is longer than a row may be."""
    return text(MANY) + "".join(f"{a}\t{b} \n" for a, b in MANY[:1500]) + text(MANY[:3000])


TEXTS = {
    "plain": text(MANY),
    "no final newline": text(MANY).rstrip(),
    "CRLF, a mark and a header": "\ufeffsrc,dst\r\n" + text(MANY, ",").replace("\n", "\r\n"),
    "a constant last column": text(MANY).replace("\n", "\t1.000\n"),
    "names": text((f"é{a}", f"é{b}") for a, b in MANY),
}


@pytest.fixture
def fetched(spark, monkeypatch, lower):
    """The separator of each scan of text. Splits are small, and so is the longest row."""
    used = []
    records = SparkFetcher.records
    monkeypatch.setattr(
        SparkFetcher, "records", lambda *given, **named: used.append(given[2]) or records(*given, **named)
    )
    lower(whole_file_bytes=1000)
    lower(separator_probe_bytes=4000)
    spark.conf.set("spark.sql.files.maxPartitionBytes", "40001")
    yield used
    spark.conf.unset("spark.sql.files.maxPartitionBytes")


def test_text_comes_many_lines_to_a_row(spark, here, fetched):
    folder, uri = here
    for number, (name, content) in enumerate(TEXTS.items()):
        (folder / str(number)).write_bytes(content.encode())
        with ws.prepare(f"{uri}/{number}", spark=spark, partitions=1) as graph:
            with ws.prepare(folder / str(number), engine="numpy", partitions=1) as direct_graph:
                assert graph._graph.kept.checksums == direct_graph._graph.kept.checksums, name
            assert graph._graph.provenance.rows == len(MANY), name
        assert len(fetched.pop()) > 1, name
        assert not fetched


def test_lines_that_change_in_character_are_read_again_by_lines(spark, here, fetched, lower):
    folder, uri = here
    lower(separator_probes=2)  # so that the probes miss the change
    lower(longest_row_bytes=8000)
    (folder / "edges").write_text(changing_halfway())
    summary = ws.analyze(f"{uri}/edges", spark=spark, samples=100)
    assert (summary, [len(separator) > 1 for separator in fetched]) == (
        analyze(folder / "edges", samples=100),
        [True, False],
    )


def test_a_bad_row_far_into_fetched_text_has_its_true_line(spark, here, fetched):
    folder, uri = here
    (folder / "edges").write_text(text(MANY[:15_000]) + "17\n" + text(MANY[15_000:]))
    with pytest.raises(ws.InputError, match="line 15001 is not an edge"):
        ws.analyze(f"{uri}/edges", spark=spark)
    assert len(fetched) == 1


@pytest.mark.api
def test_parquet_with_types_that_spark_cannot_merge(spark, here):
    folder, uri = here
    for name, arcs, kind in (
        ("a", ARCS[:900], pa.int32()),
        ("b", ARCS[900:1500], pa.int64()),
        ("c", ARCS[1500:], pa.uint32()),
    ):
        part = table(arcs).cast(pa.schema({"src": kind, "dst": kind}))
        unused = pa.array(range(len(arcs)), pa.timestamp("ns"))
        pyarrow.parquet.write_table(part.append_column("at", unused), folder / f"{name}.parquet", version="2.6")
    assert ws.analyze(uri, spark=spark, **SAMPLED) == analyze(ARCS, **SAMPLED)


def test_prepare_analyze_and_replace(here, cli, monkeypatch):
    folder, uri = here
    (folder / "edges.txt").write_text(text(ARCS))
    assert cli("prepare", f"{uri}/edges.txt", "--partitions", "2", "--output", f"{uri}/graph")[0] == 0
    assert cli("degrees", folder / "edges.txt", "--engine", "numpy", "--output", folder / "out")[0] == 0
    assert cli("analyze", f"{uri}/graph", *SAMPLED_FLAGS, "--output", f"{uri}/out")[0] == 2
    assert cli("analyze", f"{uri}/graph", *SAMPLED_FLAGS, "--output", f"{uri}/out", "--overwrite")[0] == 0
    summary = ws.Summary.from_json((folder / "out/summary.json").read_text())
    assert summary == analyze(ARCS, **SAMPLED) == analyze(folder / "graph", **SAMPLED)
    names = {path.name for path in (folder / "out").iterdir() if path.suffix != ".crc"}
    assert names == {"summary.json", "degree_bins.csv", "report.html", "_wedgespark.json"}
    monkeypatch.setenv("PYSPARK_GATEWAY_PORT", "0")  # This is how spark-submit shows.
    assert cli("compare", f"{uri}/out", f"{uri}/out", "--fail-on-change")[0] == 0


def test_a_csv_table_keeps_ids_as_they_were(here, cli):
    folder, uri = here
    ids = [' a "b" ', "c,\\d"]
    (folder / "edges.jsonl").write_text(json.dumps({"src": ids[0], "dst": ids[1]}))
    assert cli("degrees", f"{uri}/edges.jsonl", "--output", f"{uri}/out", "--output-format", "csv")[0] == 0
    found = [
        row["id"] for part in (folder / "out").glob("*.csv") for row in csv.DictReader(part.read_text().splitlines())
    ]
    assert (sorted(found), (folder / "out/_SUCCESS").exists()) == (ids, True)


def test_mistakes(here, cli):
    folder, uri = here
    (folder / "bad.txt").write_text("1 2\n2 3\n3\n")
    (folder / "_hidden.txt").write_text("1 2\n")
    for name, message in (("bad.txt", "line 3 is not an edge"), ("_hidden.txt", "Rename"), ("none", "does not exist")):
        status, _, err = cli("analyze", f"{uri}/{name}", "--output", f"{uri}/out")
        assert (status, message in err, (folder / "out").exists()) == (2, True, False)
    status, _, err = cli("analyze", f"{uri}/bad.txt", "--output", "viewfs://test/outside-the-mount")
    assert (status, "cannot write" in err) == (2, True)
