"""The lane of real services. `scripts/test_services.sh` runs it, and no other command does."""

import pytest

from tests.on_spark.processes import QUICK_JVM
from tests.services import jars, servers
from wedgespark.engines.spark import launch


@pytest.fixture(scope="session")
def hadoop(tmp_path_factory):
    """HDFS's URI, the folder of its settings and YARN's, and their process."""
    folder = tmp_path_factory.mktemp("hadoop")
    with servers.hadoop(folder, with_yarn=True) as (uri, server):
        yield uri, folder, server


@pytest.fixture(scope="session")
def settings():
    """Those of a Spark session that can reach all the services."""
    with servers.s3() as (_, of_s3), pytest.MonkeyPatch.context() as patch:
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        yield {
            **of_s3,
            "spark.driver.extraClassPath": jars.class_path("s3a", "kafka-source"),
            "spark.driver.extraJavaOptions": QUICK_JVM,
            "spark.hadoop.dfs.blocksize": str(servers.BLOCK_BYTES),
            "spark.hadoop.dfs.replication": "2",
            "spark.sql.files.maxPartitionBytes": str(servers.BLOCK_BYTES),
        }


@pytest.fixture(scope="session")
def session(settings):
    spark = launch.start_session("local[2]", settings)
    yield spark
    spark.stop()
