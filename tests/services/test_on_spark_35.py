"""Iceberg, Delta and GraphFrames, whose jars are for PySpark 3.5."""

import networkx as nx
import pytest

import wedgespark as ws
from tests.graphs import analyze, rows, social
from tests.on_spark.processes import QUICK_JVM
from tests.services import jars
from wedgespark.engines.spark import launch

pytestmark = [pytest.mark.services, pytest.mark.skipif(jars.SCALA != "2.12", reason="it needs PySpark 3.5")]

ARCS = social(300)
SAMPLED = {"directed": True, "samples": 2000}


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    settings = {
        "spark.driver.extraClassPath": jars.class_path("iceberg", "delta", "graphframes"),
        "spark.driver.extraJavaOptions": QUICK_JVM,
        "spark.sql.extensions": "org.apache.iceberg.spark.extensions.IcebergSparkSessionExtensions,"
        "io.delta.sql.DeltaSparkSessionExtension",
        "spark.sql.catalog.spark_catalog": "org.apache.spark.sql.delta.catalog.DeltaCatalog",
        "spark.sql.catalog.lake": "org.apache.iceberg.spark.SparkCatalog",
        "spark.sql.catalog.lake.type": "hadoop",
        "spark.sql.catalog.lake.warehouse": str(tmp_path_factory.mktemp("iceberg")),
        "spark.sql.warehouse.dir": str(tmp_path_factory.mktemp("warehouse")),
        "spark.sql.shuffle.partitions": "2",
        "spark.databricks.delta.snapshotPartitions": "2",
    }
    spark = launch.start_session("local[2]", settings)
    yield spark
    spark.stop()


# Both keep the deleted rows in their data files, and note the deletions apart.
TABLES = {
    "iceberg": ("lake.social.follows", "'format-version' = '2', 'write.delete.mode' = 'merge-on-read'"),
    "delta": ("follows", "'delta.enableDeletionVectors' = 'true'"),
}


@pytest.mark.parametrize("kind", TABLES)
def test_a_table_with_deleted_rows(kind, session, cli):
    name, properties = TABLES[kind]
    session.createDataFrame(ARCS, "src long, dst long").createOrReplaceTempView("arcs")
    session.sql(f"create table {name} using {kind} tblproperties ({properties}) as select * from arcs")
    session.sql(f"delete from {name} where src % 5 = 0")
    status, out, err = cli("analyze", f"table:{name}", "--directed", "--samples=2000", "--json")
    assert status == 0, err
    assert ws.Summary.from_json(out) == analyze([(a, b) for a, b in ARCS if a % 5], **SAMPLED)
    (location,) = session.sql(f"describe extended {name}").where("col_name = 'Location'").collect()
    assert "transactional" in cli("analyze", location.data_type)[2]


def graph_frame(edges, vertices=None):
    from graphframes import GraphFrame

    return GraphFrame(vertices or edges.selectExpr("explode(array(src, dst)) id").distinct(), edges)


def assert_equal_counts(graph):
    from pyspark import StorageLevel

    theirs = graph.triangleCount(storage_level=StorageLevel.MEMORY_AND_DISK).select("id", "count")
    assert rows(ws.vertex_clustering(graph).select("id", "triangles")) == rows(theirs)


def test_a_graph_frame_keeps_its_isolated_vertices(session):
    named = [(f"v{a}", f"v{b}") for a, b in ARCS]
    vertices = session.createDataFrame([(0.5, f"v{at}") for at in range(310)], "score double, id string")
    graph = graph_frame(
        session.createDataFrame([(1, 2, *arc) for arc in named], "a int, b int, src string, dst string"), vertices
    )
    assert_equal_counts(graph)
    expected = nx.DiGraph(named)
    expected.add_nodes_from(f"v{at}" for at in range(310))
    assert ws.analyze(graph, **SAMPLED) == analyze(expected, **SAMPLED)


@pytest.mark.parametrize("name", ["ca-GrQc.txt", "wiki-Vote.txt"])
def test_graphframes_counts_the_same_triangles_at_each_vertex(name, session, public_data):
    edges = session.read.csv(str(public_data / "graphs" / name), "src long, dst long", sep="\t", comment="#")
    assert_equal_counts(graph_frame(edges))
