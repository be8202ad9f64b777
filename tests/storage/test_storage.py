"""pyarrow's S3 client against moto, and local paths as Windows writes them."""

import ntpath
import os
from types import SimpleNamespace

import pytest

import wedgespark as ws
from tests.graphs import analyze, rows, social, text
from wedgespark.output.folder import check_apart
from wedgespark.storage import local
from wedgespark.storage.base import base_name, parent_of

ARCS = social(200)
NUMPY = ("--engine", "numpy")


@pytest.fixture
def bucket(monkeypatch):
    """Everything is given, so that no client looks for credentials or a region elsewhere."""
    server = pytest.importorskip("moto.server").ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    endpoint = f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    for name, value in {
        **dict.fromkeys(("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"), "testing"),
        **dict.fromkeys(("AWS_REGION", "AWS_DEFAULT_REGION"), "us-east-1"),
        **dict.fromkeys(("AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE"), os.devnull),
        "AWS_ENDPOINT_URL": endpoint,
        "AWS_EC2_METADATA_DISABLED": "true",
        "NO_PROXY": "127.0.0.1",
    }.items():
        monkeypatch.setenv(name, value)
    made = pytest.importorskip("boto3").resource("s3", endpoint_url=endpoint).create_bucket(Bucket="graphs")
    query = f"?region=us-east-1&scheme=http&endpoint_override={endpoint.removeprefix('http://')}"
    yield made, lambda key: f"s3://graphs/{key}{query}"
    server.stop()


@pytest.mark.long
def test_s3(bucket, cli):
    objects, uri = bucket
    for number in range(2):
        objects.put_object(Key=f"edges/part-{number}.txt", Body=text(ARCS[number::2]).encode())
    for arguments in (
        ("prepare", uri("edges"), *NUMPY, "--output", uri("graph")),
        ("analyze", uri("graph"), *NUMPY, "--samples=300", "--output", uri("monday")),
        ("analyze", uri("edges/part-*.txt"), *NUMPY, "--samples=300", "--output", uri("tuesday")),
        ("analyze", uri("edges"), *NUMPY, "--samples=300", "--output", uri("tuesday"), "--overwrite"),
        ("vertices", uri("graph"), *NUMPY, "--output", uri("vertices")),
        ("report", uri("monday")),
        ("compare", uri("monday"), uri("tuesday"), "--fail-on-change", "--output", uri("change.html")),
    ):
        status, _, err = cli(*arguments)
        assert status == 0, err
    summary = ws.Summary.from_json(objects.Object("tuesday/summary.json").get()["Body"].read())
    assert summary == analyze(ARCS, samples=300)
    keys = {one.key for one in objects.objects.all()}
    assert keys >= {"monday/report.html", "change.html", "vertices/_SUCCESS"}
    assert not [key for key in keys if ".wedgespark-" in key]
    assert len(rows(ws.read_edges(uri("vertices"), engine="numpy", src="id", dst="degree"))) == 200


@pytest.mark.spark
@pytest.mark.long
def test_a_running_spark_does_not_hide_the_results_that_pyarrow_can_open(bucket, spark, mounted):
    objects, uri = bucket
    summary = analyze(ARCS)
    objects.put_object(Key="sunday/summary.json", Body=summary.to_json().encode())
    (mounted / "stored.json").write_text(summary.to_json())
    assert not ws.compare([uri("sunday"), "viewfs://test/data/stored.json"]).changed
    with pytest.raises(ws.InputError, match="it does not exist"):  # Only pyarrow has this file system, in memory.
        ws.compare([summary, "mock:///monday"])
    with pytest.raises(ws.InputError, match='No FileSystem for scheme "nowhere"'):
        ws.compare([summary, "nowhere://graphs/monday"])


def test_windows_paths_are_split_like_any_other(monkeypatch):
    monkeypatch.setattr(local, "os", SimpleNamespace(path=ntpath, sep="\\"))
    storage = local.LocalStorage()
    for given in ("C:\\results\\monday\\", "file:///C:/results/monday"):
        path = storage.real_path(storage.resolve(given))
        assert (path, base_name(path), storage.for_spark(path)) == ("C:/results/monday", "monday", f"file:/{path}")
    assert [parent_of(path) for path in ("C:/results", "C:/", "//host/share/x", "s3://bucket/x", "s3://bucket/")] == [
        "C:/",
        None,
        "//host/share",
        "s3://bucket/",
        None,
    ]
    with pytest.raises(ws.InputError, match="holds the input"):
        check_apart(storage.resolve("C:\\data"), [storage.resolve("C:\\data\\e.txt")])
