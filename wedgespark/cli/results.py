"""The commands that need no graph."""

from __future__ import annotations

import json
from argparse import Namespace
from dataclasses import asdict

from wedgespark.engines.choice import storage_for_results
from wedgespark.errors import InputError
from wedgespark.library import stored_results
from wedgespark.measures import options
from wedgespark.output import report as pages
from wedgespark.output.folder import REPORT, SERIES, OutputFolder, check_file, replace_file
from wedgespark.output.spreadsheets import as_csv
from wedgespark.results import comparison
from wedgespark.slices.result import Series
from wedgespark.stats.planning import hoeffding_error, hoeffding_samples
from wedgespark.storage.base import unreadable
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
    storage = storage_for_results(arguments.result)
    folder = storage.resolve(arguments.result)
    with unreadable(arguments.result):
        series = storage.read_bytes(f"{folder}/{SERIES}") if storage.status(f"{folder}/{SERIES}") else None
    if series is None:
        folder, summary = stored_results.load(arguments.result)
    replace_file(
        storage,
        f"{folder}/{REPORT}",
        pages.result_page(summary) if series is None else Series.from_json(series).to_html().encode(),
    )
    log.info("wrote %s/%s", folder, REPORT)
    return 0


def compare(arguments: Namespace) -> int:
    if len(arguments.results) < 2:
        raise InputError("compare needs two or more results.")
    folders, summaries = zip(*map(stored_results.load, arguments.results), strict=True)
    results = list(zip(map(redact, arguments.results), summaries, strict=True))
    found = stored_results.compared(results, arguments.only, arguments.tolerance, arguments.delta)
    if arguments.output is not None:
        _draw(arguments, results, found, list(folders))
    print(json.dumps(asdict(found), indent=1) if arguments.json else found)
    return CHANGE_FOUND if arguments.fail_on_change and found.changed else 0


def _draw(
    arguments: Namespace, results: list[tuple[str, Summary]], found: comparison.Comparison, inputs: list[str]
) -> None:
    storage = storage_for_results(arguments.output)
    path = storage.resolve(arguments.output)  # This drops the options that a URI may end in.
    kind = path.lower().rpartition(".")[2]
    if kind in ("html", "png", "svg", "pdf"):
        check_file(storage, path, signature=pages.SIGNATURE.encode(), overwrite=arguments.overwrite)
        content = pages.comparison_page(results, found) if kind == "html" else pages.series_image(results, kind)
        replace_file(storage, path, content)
    else:
        with OutputFolder(storage, arguments.output, overwrite=arguments.overwrite, inputs=inputs) as folder:
            folder.write("changes.csv", as_csv(list(comparison.COLUMNS), comparison.rows_of(found)))
            folder.commit("compare.html", pages.comparison_page(results, found))
    log.info("wrote %s", arguments.output)
