"""The jars of the real services, fetched by Maven into a folder that later runs reuse."""

import hashlib
import os
import shutil
import subprocess
from pathlib import Path

import pyspark

CACHE = Path(os.environ.get("WEDGESPARK_TEST_JARS") or Path(__file__).parents[2] / "build/jars")
SPARK_JARS = Path(pyspark.__file__).parent / "jars"
_COPY = "org.apache.maven.plugins:maven-dependency-plugin:3.6.1:copy-dependencies"
_WITHOUT_DEPENDENCIES = "<exclusions><exclusion><groupId>*</groupId><artifactId>*</artifactId></exclusion></exclusions>"


def _version_of(jar):
    return next(SPARK_JARS.glob(f"{jar}-*.jar")).stem.removeprefix(f"{jar}-")


HADOOP, SCALA = _version_of("hadoop-client-api"), _version_of("scala-library").rpartition(".")[0]

# A name that ends in ! comes without its dependencies, which Spark has.
SETS = {
    "hadoop": [
        *(f"org.apache.hadoop:hadoop-client-{part}:{HADOOP}" for part in ("api", "runtime", "minicluster")),
        "org.slf4j:slf4j-reload4j:1.7.36",
        "org.junit.jupiter:junit-jupiter-api:5.13.3",
        "junit:junit:4.13.2",
        "org.bouncycastle:bcpkix-jdk18on:1.82",
    ],
    "s3a": [f"org.apache.hadoop:hadoop-aws:{HADOOP}"],
    "kafka": ["org.apache.kafka:kafka_2.13:4.1.1"],
    "kafka-source": [f"org.apache.spark:spark-sql-kafka-0-10_{SCALA}:{pyspark.__version__}"],
    "graphframes": [f"io.graphframes:graphframes-spark{pyspark.__version__[0]}_{SCALA}:0.11.0"],
    # These are for PySpark 3.5.
    "connect": [f"org.apache.spark:spark-connect_{SCALA}:{pyspark.__version__}!"],
    "iceberg": ["org.apache.iceberg:iceberg-spark-runtime-3.5_2.12:1.10.1!"],
    "delta": ["io.delta:delta-spark_2.12:3.3.2!", "io.delta:delta-storage:3.3.2!"],
}


def fetched(name):
    """The jars of one set."""
    folder = CACHE / f"{name}-{hashlib.sha256(str(SETS[name]).encode()).hexdigest()[:8]}"
    if not folder.exists():
        partial = folder.with_suffix(f".{os.getpid()}")
        partial.mkdir(parents=True)
        (partial / "pom.xml").write_text(_pom(SETS[name]))
        command = ["mvn", "--batch-mode", "--quiet", _COPY, "-DincludeScope=runtime", f"-DoutputDirectory={partial}"]
        try:
            subprocess.run(command, cwd=partial, check=True)
            partial.rename(folder)
        finally:
            shutil.rmtree(partial, ignore_errors=True)
    return sorted(folder.glob("*.jar"))


def class_path(*names):
    """The jars of some sets, without the libraries of which Spark has a version of its own."""
    present = {jar.name.rpartition("-")[0] for jar in SPARK_JARS.glob("*.jar")}
    wanted = [jar for name in names for jar in fetched(name) if jar.name.rpartition("-")[0] not in present]
    return os.pathsep.join(map(str, wanted))


def _pom(artifacts):
    def dependency(artifact):
        group, name, version = artifact.rstrip("!").split(":")
        rest = _WITHOUT_DEPENDENCIES * artifact.endswith("!")
        names = f"<groupId>{group}</groupId><artifactId>{name}</artifactId><version>{version}</version>"
        return f"<dependency>{names}{rest}</dependency>"

    return (
        "<project><modelVersion>4.0.0</modelVersion><groupId>test</groupId><artifactId>jars</artifactId>"
        f"<version>1</version><dependencies>{''.join(map(dependency, artifacts))}</dependencies></project>"
    )
