"""`follow` on a Kafka topic, with its state on HDFS."""

import json
import sys
from functools import partial

import pytest

import wedgespark as ws
from tests.graphs import ROOT, analyze, social
from tests.on_spark.processes import clean_environment, family_of, kill, started, wait_for
from tests.services import servers
from wedgespark.engines.spark.engine import SparkEngine

pytestmark = pytest.mark.services

ARCS = social(300)
OPTIONS = {"directed": True, "samples": 300}
QUERY = f"""
import json, sys
import wedgespark as ws
from wedgespark.engines.spark import launch

settings, broker, state, log = sys.argv[1:]
spark = launch.start_session("local[2]", {{**json.loads(settings), "spark.sql.shuffle.partitions": "2"}})
source = {{"kafka.bootstrap.servers": broker, "subscribe": "edges", "startingOffsets": "earliest"}}
records = spark.readStream.format("kafka").options(**source, maxOffsetsPerTrigger={len(ARCS) // 2}).load()
edges = records.selectExpr("from_csv(string(value), 'src long, dst long') edge").select("edge.*").dropDuplicates()

def record(summary, batch_id):
    with open(log, "a") as file:
        print(json.dumps([batch_id, summary.to_json()]), file=file)

ws.follow(edges, state=state, on_summary=record, **{OPTIONS}).trigger(availableNow=True).start().awaitTermination()
"""


def test_killed_and_restarted(hadoop, session, settings, tmp_path):
    state, log = f"{hadoop[0]}/stream", tmp_path / "summaries"
    storage = SparkEngine(session).storage(state)
    with servers.kafka(tmp_path / "kafka") as broker:
        messages = session.createDataFrame(
            [(f"{a},{b}",) * 2 for a, b in ARCS + ARCS[:500]], "key string, value string"
        )
        messages.write.format("kafka").option("kafka.bootstrap.servers", broker).option("topic", "edges").save()
        command = [sys.executable, "-c", QUERY, json.dumps(settings), broker, state, log]
        run = partial(started, command, tmp_path / "log", env=clean_environment(), cwd=ROOT)
        # The first kill comes while a graph is written, and the second before Spark has noted a batch as done.
        for sign in ("batch-1", "batch-1.json"):
            with run() as driver:
                wait_for(
                    lambda sign=sign, driver=driver: storage.status(f"{state}/{sign}") or driver.poll() is not None,
                    sign,
                )
                assert driver.poll() is None, (tmp_path / "log").read_text()[-5000:]
                kill(family_of(driver))
        assert storage.status(f"{state}/checkpoint/commits/1") is None
        with run() as driver:
            assert driver.wait(300) == 0, (tmp_path / "log").read_text()[-5000:]
    summaries = dict(map(json.loads, log.read_text().splitlines()))
    assert list(summaries) == [0, 1, 2]
    assert ws.Summary.from_json(summaries[2]) == analyze(ARCS, **OPTIONS)
    assert storage.names_starting(state, "batch-") == ["batch-2", "batch-2.json"]
