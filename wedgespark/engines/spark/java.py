"""Checking for Java before Spark does, since Spark says only that its gateway exited."""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import sys

from wedgespark.errors import SetupError


class JavaMissingError(SetupError):
    pass


def install_hint() -> str:
    if sys.platform == "darwin":
        return "brew install openjdk@17"
    if sys.platform == "win32":
        return "winget install Microsoft.OpenJDK.17"
    return "sudo dnf install java-17-openjdk" if shutil.which("dnf") else "sudo apt install default-jre-headless"


def check_java(spark_version: str) -> None:
    home = os.environ.get("JAVA_HOME")
    java = shutil.which("java", path=os.path.join(home, "bin") if home else None)
    if java is None:
        cause = f"JAVA_HOME is {home}, which has no bin/java" if home else "Java is not installed"
        raise JavaMissingError(f"{cause}. Spark needs Java 17: {install_hint()}")
    try:
        answer = subprocess.run([java, "-version"], capture_output=True, text=True, check=False)
    except OSError as error:
        raise SetupError(f"{java} does not run: {error.strerror}. Install Java 17: {install_hint()}") from None
    version = re.search(r'version "(?:1\.)?(\d+)', answer.stderr + answer.stdout)
    if answer.returncode != 0 or version is None:
        # macOS has a /usr/bin/java that only says that there is no Java.
        said = " ".join((answer.stderr + answer.stdout).split()[:20])
        raise JavaMissingError(f"{java} does not run ({said}). Spark needs Java 17: {install_hint()}")
    oldest, newest = _supported(spark_version)
    if not oldest <= int(version[1]) <= newest:
        raise SetupError(
            f"{java} is Java {version[1]}, but Spark {spark_version} needs Java {oldest} to {newest}. "
            f"Point JAVA_HOME at one, or install it: {install_hint()}"
        )


def _supported(spark_version: str) -> tuple[int, int]:
    major, minor = map(int, spark_version.split(".")[:2])
    if major < 4:
        return 8, 17  # The Arrow library in Spark 3.5 fails on Java 21.
    return 17, 21 if (major, minor) < (4, 2) else 25
