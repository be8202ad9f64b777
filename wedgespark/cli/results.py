"""The commands that need no graph."""

from __future__ import annotations

import json
import re
from argparse import Namespace
from dataclasses import asdict

from wedgespark.engines.spark import launch
from wedgespark.errors import InputError
from wedgespark.measures import options
from wedgespark.output import comparison
from wedgespark.output import report as pages
from wedgespark.output.folder import REPORT, SERIES, SUMMARY, OutputFolder, check_file, replace_file
from wedgespark.results.terminal import as_text
from wedgespark.slices.result import Series
from wedgespark.stats.planning import hoeffding_error, hoeffding_samples
from wedgespark.storage.arrow import storage_without_spark
from wedgespark.storage.base import WritableStorage, unreadable
from wedgespark.summary import Summary
from wedgespark.support.progress import log
from wedgespark.support.redaction import redact

CHANGE_FOUND = 3


def plan(arguments: Namespace) -> int:
    delta = options.fraction("delta", arguments.delta)
    if arguments.samples is None:
        epsilon = options.fraction("epsilon", options.EPSILON if arguments.epsilon is None else arguments.epsilon)
        samples = hoeffding_samples(epsilon, delta)
    elif arguments.epsilon is None:
        samples = options.whole_number("samples", arguments.samples)
        epsilon = hoeffding_error(samples, delta)
    else:
        raise InputError("plan takes --epsilon or --samples, and gives the other.")
    if arguments.json:
        print(json.dumps({"samples": samples, "epsilon": epsilon, "delta": delta}))
    else:
        print(
            f"{samples:,} samples give an additive error of at most {epsilon:.4g}, "
            f"with probability {1 - delta:.12g}, on any graph."
        )
    return 0


def report(arguments: Namespace) -> int:
    storage = _storage(arguments.result)
    folder = storage.resolve(arguments.result)
    with unreadable(arguments.result):
        series = storage.read_bytes(f"{folder}/{SERIES}") if storage.status(f"{folder}/{SERIES}") else None
    if series is None:
        folder, summary = _load(arguments.result)
    replace_file(
        storage,
        f"{folder}/{REPORT}",
        pages.result_page(summary) if series is None else pages.series_page(Series.from_json(series)),
    )
    log.info("wrote %s/%s", folder, REPORT)
    return 0


def compare(arguments: Namespace) -> int:
    if len(arguments.results) < 2:
        raise InputError("compare needs two or more results.")
    options.checked_tolerance(arguments.tolerance)
    delta = None if arguments.delta is None else options.fraction("delta", arguments.delta)
    folders, summaries = zip(*map(_load, arguments.results), strict=True)
    results = list(zip(map(redact, arguments.results), summaries, strict=True))
    # A group's label may hold a comma, so one between quotes does not end a name.
    only = None if arguments.only is None else re.findall(r'(?:"(?:[^"\\]|\\.)*"|[^,\s])+', arguments.only)
    found = comparison.compare(results, delta=delta, tolerance=arguments.tolerance, only=only)
    if arguments.output is not None:
        _draw(arguments, results, found, list(folders))
    print(json.dumps(asdict(found), indent=1) if arguments.json else as_text(comparison.comparison_tables(found)))
    return CHANGE_FOUND if arguments.fail_on_change and found.changed else 0


def _draw(
    arguments: Namespace, results: list[tuple[str, Summary]], found: comparison.Comparison, inputs: list[str]
) -> None:
    storage = _storage(arguments.output)
    path = storage.resolve(arguments.output)  # This drops the options that a URI may end in.
    kind = path.lower().rpartition(".")[2]
    if kind in ("html", "png", "svg", "pdf"):
        check_file(storage, path, signature=pages.SIGNATURE.encode(), overwrite=arguments.overwrite)
        content = pages.comparison_page(results, found) if kind == "html" else pages.series_image(results, kind)
        replace_file(storage, path, content)
    else:
        with OutputFolder(storage, arguments.output, overwrite=arguments.overwrite, inputs=inputs) as folder:
            folder.write("changes.csv", comparison.changes_csv(found))
            folder.commit("compare.html", pages.comparison_page(results, found))
    log.info("wrote %s", arguments.output)


def _load(given: str) -> tuple[str, Summary]:
    """Opens a result's folder and its summary, from the path of either."""
    storage = _storage(given)
    try:
        path = storage.real_path(storage.resolve(given))
        entry = storage.status(path)
        if entry is None:
            raise InputError("it does not exist.")
        folder, file = (path, f"{path}/{SUMMARY}") if entry.is_folder else (path.rpartition("/")[0], path)
        if storage.status(file) is None:
            raise InputError(f"it has no {SUMMARY}, so it is not a finished result of analyze --output.")
        return folder, Summary.from_json(storage.read_bytes(file))
    except (InputError, OSError) as error:
        raise InputError(f"cannot open {given}: {getattr(error, 'strerror', None) or error}") from None


def _storage(path: str) -> WritableStorage:
    """Under spark-submit a JVM is running anyway, and can open the cluster's file systems."""
    if not launch.under_spark_submit():
        return storage_without_spark(path)
    from wedgespark.engines.spark.sessions import ClassicServices

    return ClassicServices(launch.existing_or_new_session()).storage(path)
