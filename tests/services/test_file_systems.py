"""The same work on HDFS with two data nodes and blocks of 1 MiB, and on Spark's S3A connector against moto."""

import gzip
import json
import signal
import subprocess
import sys

import pyarrow.parquet
import pytest

import wedgespark as ws
from tests.graphs import ROOT, analyze, rows, social, table, text
from tests.on_spark.processes import clean_environment
from wedgespark.engines.spark.engine import SparkEngine

pytestmark = pytest.mark.services

ARCS = social(3000)
PLAIN, ZIPPED, COLUMNAR, LATER = ARCS[0::4] * 45, ARCS[1::4], ARCS[2::4], ARCS[3::4]
SAMPLED = {"directed": True, "samples": 2000}
SAMPLED_FLAGS = ("--directed", "--samples=2000")


@pytest.fixture(params=["hdfs", "s3a"])
def place(request, session):
    """A new folder, and its file system."""
    root = request.getfixturevalue("hadoop")[0] if request.param == "hdfs" else "s3a://graphs"
    return f"{root}/{request.node.originalname}", SparkEngine(session).storage(f"{root}/")


@pytest.fixture
def run(cli):
    def run(*arguments):
        status, out, err = cli(*arguments)
        assert status == 0, err
        return out

    return run


def test_from_files_to_a_report(place, run, session, monkeypatch, lower):
    folder, storage = place
    lower(whole_file_bytes=10_000)  # Spark then cuts the text at the blocks.
    columnar = pyarrow.BufferOutputStream()
    pyarrow.parquet.write_table(table(COLUMNAR), columnar)
    assert len(text(PLAIN)) > 2 << 20
    storage.write_bytes(f"{folder}/in/plain.txt", text(PLAIN).encode())
    storage.write_bytes(f"{folder}/in/zipped.txt.gz", gzip.compress(text(ZIPPED).encode()))
    storage.write_bytes(f"{folder}/in/columns.parquet", columnar.getvalue().to_pybytes())
    for number in range(40):
        storage.write_bytes(f"{folder}/later/part {number}.txt", text(LATER[number::40]).encode())
    everything = [*PLAIN, *ZIPPED, *COLUMNAR, *LATER]

    run("prepare", f"{folder}/in", "--partitions=3", "--output", f"{folder}/monday")
    run("prepare", f"{folder}/monday", f"{folder}/later", "--output", f"{folder}/tuesday")
    run("analyze", f"{folder}/monday", *SAMPLED_FLAGS, "--output", f"{folder}/before")
    for graph in ("monday", "tuesday"):
        flags = "--scratch", f"{folder}/scratch", "--output", f"{folder}/after", "--overwrite"
        run("analyze", f"{folder}/{graph}", *SAMPLED_FLAGS, *flags)
    assert ws.Summary.from_json(storage.read_bytes(f"{folder}/after/summary.json")) == analyze(everything, **SAMPLED)
    assert storage.names_starting(f"{folder}/scratch", "") == []

    run("vertices", f"{folder}/tuesday", "--output", f"{folder}/vertices")
    assert rows(session.read.parquet(f"{folder}/vertices")) == rows(ws.vertex_clustering(everything, engine="numpy"))

    monkeypatch.setenv("PYSPARK_GATEWAY_PORT", "0")  # This is how spark-submit shows.
    storage.delete(f"{folder}/after/report.html")
    run("report", f"{folder}/after")
    assert b"<html" in storage.read_bytes(f"{folder}/after/report.html")
    changes = json.loads(run("compare", f"{folder}/before", f"{folder}/after", "--json"))["steps"][0]["changes"]
    assert {one["measure"]: one["changed"] for one in changes}["triangles"]


KILLED_AT_THE_SECOND_MOVE = """
import os, signal, sys
from wedgespark.cli.main import main
from wedgespark.engines.spark.hadoop import HadoopStorage

moves, rename = iter([True]), HadoopStorage.rename
HadoopStorage.moves_at_once = 1
HadoopStorage.rename = lambda *given: rename(*given) if next(moves, False) else os.kill(os.getpid(), signal.SIGKILL)
sys.exit(main())
"""


def test_a_driver_that_is_killed_while_it_publishes(place, run, session, settings):
    folder, storage = place
    for name, arcs in (("old", ZIPPED), ("new", LATER)):
        storage.write_bytes(f"{folder}/{name}.txt", text(arcs).encode())
    flags = ["--partitions=3", "--output", f"{folder}/out", "--overwrite"]
    run("degrees", f"{folder}/old.txt", *flags)

    conf = [f"--conf={name}={value}" for name, value in settings.items()]
    command = [sys.executable, "-c", KILLED_AT_THE_SECOND_MOVE, "degrees", f"{folder}/new.txt", *flags, *conf]
    killed = subprocess.run(command, env=clean_environment(), cwd=ROOT, capture_output=True, text=True)
    assert killed.returncode == -signal.SIGKILL, killed.stderr
    assert len(storage.names_starting(f"{folder}/out", "part-")) == 1
    assert storage.status(f"{folder}/out/_SUCCESS") is None

    run("degrees", f"{folder}/new.txt", *flags)
    assert rows(session.read.parquet(f"{folder}/out")) == rows(ws.degrees(LATER, engine="numpy"))
    assert storage.names_starting(f"{folder}/out", ".") == []
    assert storage.status(f"{folder}/out/_SUCCESS") is not None
