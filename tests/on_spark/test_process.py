"""The command as its own process, with its own Spark."""

import os
import signal
import subprocess
import sys

import pytest

import wedgespark as ws
from tests.graphs import ROOT, analyze, social, text
from tests.on_spark.processes import clean_environment, family_of, is_alive, is_python_worker, kill, started, wait_for

pytestmark = [pytest.mark.spark, pytest.mark.slow]

COMMAND = [sys.executable, "-m", "wedgespark"]


def run(*arguments):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, env=clean_environment(), cwd=ROOT
    )


def test_an_input_error_in_a_task_is_one_message(file, tmp_path):
    path = file(text(social()) * 20 + "17\n")
    result = run("analyze", path, "--output", tmp_path / "out", "--conf", "spark.hadoop.fs.s3a.secret.key=hunter2")
    detected, *timings, message = result.stderr.splitlines()
    assert (result.returncode, result.stdout, len(timings) <= 1) == (2, "", True)
    assert "tab-separated" in detected
    assert message.startswith(f"wedgespark: error: {path}: line {20 * len(social()) + 1} is not an edge")
    assert os.listdir(tmp_path) == [path.name]


def test_remote(file):
    pytest.importorskip("grpc")
    result = run(
        "analyze",
        file(text(social())),
        "--remote",
        "local[2]",
        "--samples",
        "500",
        "--json",
        "--conf",
        "spark.my.token=hunter2",
    )
    assert ws.Summary.from_json(result.stdout) == analyze(social(), samples=500), result.stderr
    assert "hunter2" not in result.stdout + result.stderr


def test_stopping_or_killing_the_driver_spares_the_earlier_result(file, tmp_path):
    out, log = tmp_path / "results/out", tmp_path / "log"
    assert run("degrees", file("1 2\n", "old.txt"), "--engine", "numpy", "--output", out).returncode == 0
    earlier = {path.name: path.read_bytes() for path in out.iterdir()}
    arguments = ["degrees", file(text(social())), "--output", out, "--overwrite", "--partitions", "6"]

    with started([*COMMAND, *arguments], log, env=clean_environment(), cwd=ROOT) as driver:
        wait_for(lambda: any(map(is_python_worker, family_of(driver))), "the first task")
        family = family_of(driver)
        driver.send_signal(signal.SIGTERM)
        assert driver.wait(120) == 128 + signal.SIGTERM
    assert log.read_text().splitlines()[-1] == "wedgespark: error: stopped by SIGTERM"
    assert os.listdir(out.parent) == ["out"]
    wait_for(lambda: not any(map(is_alive, family)), "Spark to end")

    with started([*COMMAND, *arguments], log, env=clean_environment(), cwd=ROOT) as driver:
        wait_for(
            lambda: any(files for folder, _, files in os.walk(out.parent) if "_temporary" in folder), "the first part"
        )
        kill(family_of(driver))
    assert {path.name: path.read_bytes() for path in out.iterdir()} == earlier

    assert run(*arguments, "--engine", "numpy").returncode == 0
    assert os.listdir(out.parent) == ["out"]


def test_a_small_file_gets_a_line_about_the_numpy_engine(file):
    path = file(text(social(50)))
    assert "--engine numpy gives the same numbers" in run("analyze", path).stderr
    assert "gives the same numbers" not in run("analyze", path, "--engine", "numpy").stderr
