"""Fuzzes the reader with atheris, starting from the valid files of tests/reading/samples.py.

    pip install ".[fuzz]"
    python -m scripts.fuzz --minutes 60

Any exception but InputError is a fault. Each kind of fault is printed once, and its file is kept in --faults.
"""

from __future__ import annotations

import argparse
import logging
import os
import sys
import tempfile
import time
import traceback
from pathlib import Path


def read(folder: Path, name: str, content: bytes) -> None:
    """Reads a file to its end, as a user's run would. A clear refusal is as good as a graph."""
    import wedgespark as ws

    (folder / name).write_bytes(content)
    try:
        if name.startswith("times"):
            ws.series(folder / name, time="time", window="100y", engine="numpy")
        else:
            ws.read_edges(folder / name, engine="numpy")
    except ws.InputError:
        pass


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=60)
    parser.add_argument("--faults", type=Path, default=Path("build/faults"))
    arguments = parser.parse_args()
    import atheris

    with atheris.instrument_imports(include=["wedgespark.reading"]):
        from wedgespark.reading.descriptions.format import all_formats
        from wedgespark.reading.source import Source  # noqa: F401

        all_formats()
    from tests.reading.samples import SAMPLES

    logging.disable(logging.WARNING)
    folder, names, seen = Path(tempfile.mkdtemp()), list(SAMPLES), set[str]()
    deadline = time.monotonic() + 60 * arguments.minutes
    (folder / "corpus").mkdir()
    for number, name in enumerate(names):  # An input's first byte chooses the name of its file.
        (folder / "corpus" / name).write_bytes(bytes([number]) + SAMPLES[name])

    def try_input(data: bytes) -> None:
        if time.monotonic() > deadline:  # libFuzzer would end the process itself, with no word of our faults.
            print(f"{len(seen)} kinds of fault", flush=True)
            os._exit(bool(seen))
        name = names[sum(data[:1]) % len(names)]
        try:
            read(folder, name, data[1:])
        except Exception as error:
            frames = [frame for frame in traceback.extract_tb(error.__traceback__) if "wedgespark" in frame.filename]
            kind = f"{type(error).__name__}-{Path(frames[-1].filename).stem}-{frames[-1].lineno}"
            if kind not in seen:
                seen.add(kind)
                arguments.faults.mkdir(parents=True, exist_ok=True)
                (arguments.faults / f"{kind}-{name}").write_bytes(data[1:])
                print(f"fault: {kind}-{name}: {str(error)[:200]!r}", flush=True)

    limits = ["-max_len=4096", "-timeout=20", "-rss_limit_mb=4096", f"-artifact_prefix={arguments.faults}-"]
    atheris.Setup([sys.argv[0], str(folder / "corpus"), *limits], try_input)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
