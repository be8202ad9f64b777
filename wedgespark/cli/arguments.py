"""The commands and their flags."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from typing import Any, NoReturn

from wedgespark.cli import columns
from wedgespark.errors import InputError
from wedgespark.measures import options
from wedgespark.reading.descriptions.options import FORMATS, REPEATS
from wedgespark.version import VERSION


class Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(allow_abbrev=False, **settings)
        self.columns: Callable[[], columns.Described] | None = None
        self.commands: dict[str, Parser] = {}

    @property
    def flags(self) -> dict[str, argparse.Action]:
        return self._option_string_actions

    def format_help(self) -> str:
        if self.columns is None:
            return super().format_help()
        formatter = self._get_formatter()
        formatter.start_section("columns")
        for name, condition, meaning in self.columns():
            formatter.add_argument(argparse.Action([], name, help=f"With {condition}: " * bool(condition) + meaning))
        formatter.end_section()
        return f"{super().format_help()}\n{formatter.format_help()}"

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`.")


def build_parser() -> Parser:
    parser = Parser(prog="wedgespark", description="Triangle counts and clustering coefficients of very large graphs.")
    parser.add_argument("--version", action="version", version=f"wedgespark {VERSION}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, summary, add_flags in (
        ("analyze", "estimate the triangle count and the clustering coefficients", _analyze),
        ("series", "the same for each window of time, or each value of a column", _series),
        ("degrees", "write every vertex's degree", _degrees),
        ("wedges", "write uniform wedges, and whether each is closed", _wedges),
        ("triangles", "write uniform triangles, or all of them", _triangles),
        ("vertices", "write every vertex's exact triangle count and clustering", _vertices),
        ("features", "write a model's features for every vertex, in each window of time or for each key", _features),
        ("edges", "write every edge's exact triangle count and Jaccard overlap", _edges),
        ("pairs", "add common neighbours, Jaccard, Adamic-Adar and other scores to a table of pairs", _pairs),
        (
            "similar",
            "write the vertices that are most like each vertex, or all pairs with a common neighbour",
            _similar,
        ),
        ("truss", "write the dense core, in which every edge lies in at least K - 2 triangles", _truss),
        ("prepare", "store the cleaned, partitioned graph, for other commands to read without a shuffle", _prepare),
        ("report", "write report.html for a result of analyze or series", _report),
        ("compare", "show what changed between results, beyond sampling error", _compare),
        ("plan", "give the sample size for an error, or the error for a sample size", _plan),
    ):
        command = commands.add_parser(name, help=summary, description=summary[0].upper() + summary[1:] + ".")
        add_flags(command)
        command.add_argument("--config", metavar="FILE", help="TOML file with the same options; flags win")
        command.add_argument("--verbose", action="store_true", help="show Spark's log, and the trace of a failure")
        parser.commands[name] = command
    return parser


def _switch(group: Any, flag: str, help: str) -> None:
    group.add_argument(flag, action=argparse.BooleanOptionalAction, default=False, help=help)


def count(text: str) -> int:
    """Reads a whole number, which may be written as 1e6 or 1_000_000."""
    if "e" in text.lower() and float(text).is_integer():
        return int(float(text))
    return int(text)


def count_or_none(text: str) -> int | None:
    return None if text.lower() == "none" else count(text)


def _measures(parser: Parser) -> None:
    _inputs(parser)
    group = parser.add_argument_group("what to measure")
    _switch(group, "--directed", "add the directed wedge and triangle types")
    group.add_argument(
        "--quads",
        action=argparse.BooleanOptionalAction,
        help="add 4-cycles, 4-cliques and 3-paths (default: if two-mode)",
    )
    _switch(group, "--induced", "add --quads, and the six connected patterns of four vertices")
    group.add_argument(
        "--bins",
        metavar="SPEC",
        default="log2",
        help="log2 (default), each, log:TAU,OMEGA, or upper ends such as 2,10,100",
    )
    group.add_argument("--groups", metavar="FILE", help="vertex and label; adds the measures for each label")
    group = parser.add_argument_group("accuracy")
    _error_targets(group, options.EPSILON)
    group.add_argument(
        "--relative-error",
        metavar="R",
        type=float,
        help=f"of each count; 5R for directed types and 4-cliques (default {options.RELATIVE_ERROR})",
    )
    _max_samples(group)
    group.add_argument(
        "--samples", metavar="K", type=count, help="exactly K wedges per estimate, in place of the error targets"
    )
    group.add_argument(
        "--sampler", choices=options.SAMPLERS, default="ordered", help="uniform is the paper's algorithms as published"
    )
    _switch(group, "--exact", "count exactly, even where sampling is cheaper")
    _seed(group)


def _slices(parser: Parser) -> Any:
    group = parser.add_argument_group("slices")
    group.add_argument("--time", metavar="COLUMN", help="timestamps, dates, text, or epoch seconds or milliseconds")
    group.add_argument("--window", metavar="W", help="90m, 12h, 30d, 2w, 1mo, 1y, or a number in the column's units")
    group.add_argument("--step", metavar="S", help="from one window's start to the next (default: the window)")
    _switch(group, "--cumulative", "every window begins at the start")
    group.add_argument("--start", metavar="T", help="default: the first time, rounded down to the window's unit")
    group.add_argument("--end", metavar="T", help="default: past the last row")
    group.add_argument("--time-format", metavar="F", help="a strptime pattern; or s, ms, us or ns")
    group.add_argument("--time-of-day", metavar="COLUMN", help="added to the date in --time")
    group.add_argument("--zone", metavar="NAME", help="of times that name none, and of days and months (default UTC)")
    group.add_argument("--by", metavar="COLUMN", help="one graph for each value")
    return group


def _series(parser: Parser) -> None:
    _slices(parser).add_argument(
        "--tolerance",
        metavar="R",
        type=float,
        default=options.TOLERANCE,
        help="the report marks only steps beyond this share (default %(default)s)",
    )
    _measures(parser)
    _json(_output(parser, "write series.json, series.csv and report.html there"))
    _reading(parser)
    _running(parser).add_argument("--remote", metavar="URL", help="run on this Spark Connect server")


def _analyze(parser: Parser) -> None:
    _measures(parser)
    group = _output(parser, "write summary.json, degree_bins.csv and report.html there")
    group.add_argument(
        "--bter", metavar="FILE", help="write the vertex count and clustering of each degree, for the BTER generator"
    )
    _json(group)
    _reading(parser)
    _running(parser).add_argument("--remote", metavar="URL", help="run on this Spark Connect server")


def _table(parser: Parser) -> None:
    _inputs(parser)
    group = _output(parser, "the folder to write (required)")
    group.add_argument("--output-format", choices=("parquet", "csv"), default="parquet")
    _reading(parser)
    _running(parser)


def _degrees(parser: Parser) -> None:
    _switch(parser, "--directed", "add mutual_degree, and in_degree and out_degree, which leave out mutual links")
    _table(parser)


def _vertices(parser: Parser) -> None:
    parser.columns = columns.of_vertices
    _switch(parser, "--directed", "add the columns for directions")
    parser.add_argument("--quads", action=argparse.BooleanOptionalAction, help="add four_cycles (default: if two-mode)")
    _table(parser)


def _features(parser: Parser) -> None:
    _vertices(parser)
    parser.columns = columns.of_features
    _switch(parser, "--per-graph", "write a row for each slice, and not for each vertex")
    parser.add_argument("--vertices", metavar="TABLE", help="its ids get a row even with no edge")
    parser.add_argument(
        "--values", metavar="COLUMN[,COLUMN...]", help="of that table; adds sums and means over neighbours"
    )
    _slices(parser)


def _edges(parser: Parser) -> None:
    _table(parser)
    _slices(parser)


def _pairs(parser: Parser) -> None:
    parser.add_argument(
        "--pairs", metavar="TABLE", help="its ids are in src and dst, or its first two columns (required)"
    )
    _scores(parser)


def _similar(parser: Parser) -> None:
    parser.add_argument("--top", metavar="K", type=count, help=f"the K best for each vertex (default {options.TOP})")
    _switch(parser, "--all", "every pair that has a common neighbour, once")
    parser.add_argument(
        "--score", metavar="NAME", default=options.SCORE, help="the column that ranks (default %(default)s)"
    )
    parser.add_argument(
        "--min-common", metavar="N", type=count, default=1, help="only pairs with so many common neighbours"
    )
    _switch(parser, "--unlinked", "only pairs that are not an edge")
    parser.add_argument("--sources", metavar="TABLE", help="only these vertices are a src")
    parser.add_argument("--exclude", metavar="TABLE", help="leave out these pairs, or with one column these as a dst")
    parser.add_argument(
        "--hub-degree",
        metavar="D",
        type=count_or_none,
        default=options.HUB_DEGREE,
        help="find a pair only through a common neighbour of at most this degree; or none (default %(default)s)",
    )
    _scores(parser)


def _scores(parser: Parser) -> None:
    parser.columns = columns.of_pairs
    parser.add_argument(
        "--side", choices=("left", "right"), default="left", help="the side that is compared, of two modes"
    )
    _table(parser)


def _truss(parser: Parser) -> None:
    parser.add_argument("--k", metavar="K", type=int, help="2 or more (required)")
    _table(parser)


def _wedges(parser: Parser) -> None:
    parser.add_argument("--samples", metavar="K", type=count, help="how many wedges (required)")
    _seed(parser)
    _table(parser)


def _triangles(parser: Parser) -> None:
    parser.add_argument("--count", metavar="K", type=count, help="K independent uniform triangles")
    _switch(parser, "--all", "every triangle, once")
    _switch(parser, "--directed", "add each triangle's type")
    _max_samples(parser)
    _seed(parser)
    _table(parser)


def _prepare(parser: Parser) -> None:
    _inputs(parser)
    _output(parser, "the folder to write (required)")
    _reading(parser)
    _running(parser)


def _report(parser: Parser) -> None:
    parser.add_argument("result", metavar="RESULT_DIR", help="a folder that analyze or series wrote")


def _compare(parser: Parser) -> None:
    parser.add_argument("results", metavar="RESULT_DIR", nargs="+", help="two or more results, oldest first")
    parser.add_argument("--only", metavar="NAME[,NAME...]", help="compare only these measures or scopes")
    _switch(parser, "--fail-on-change", "exit with status 3 if a measure changed")
    parser.add_argument(
        "--tolerance", metavar="R", type=float, default=0.0, help="ignore relative changes up to R (default 0)"
    )
    parser.add_argument(
        "--delta", metavar="D", type=float, help="chance of any false alarm (default: the results' delta)"
    )
    _json(_output(parser, "draw the series: a folder, or a file ending in .html, .png, .svg or .pdf", "PATH"))


def _plan(parser: Parser) -> None:
    _error_targets(parser, None)
    parser.add_argument("--samples", metavar="K", type=count, help="give the error for K samples")
    _json(parser)


def _inputs(parser: Parser) -> None:
    parser.add_argument("inputs", metavar="INPUT", nargs="*", help="files, folders, globs, table:NAME, prepared graphs")


def _error_targets(group: Any, epsilon: float | None) -> None:
    group.add_argument(
        "--epsilon",
        metavar="E",
        type=float,
        default=epsilon,
        help=f"additive error of each clustering coefficient (default {options.EPSILON})",
    )
    group.add_argument(
        "--delta",
        metavar="D",
        type=float,
        default=options.DELTA,
        help="chance that a given interval misses (default %(default)s)",
    )


def _max_samples(group: Any) -> None:
    group.add_argument(
        "--max-samples",
        metavar="N",
        type=count,
        default=options.MAX_SAMPLES,
        help="ceiling on one estimate's sample (default %(default)s)",
    )


def _seed(group: Any) -> None:
    group.add_argument(
        "--seed", metavar="N", type=int, default=0, help="the same seed gives the same numbers (default 0)"
    )


def _json(group: Any) -> None:
    _switch(group, "--json", "print JSON, and nothing else, on standard output")


def _output(parser: Parser, help: str, metavar: str = "DIR") -> Any:
    group = parser.add_argument_group("output")
    group.add_argument("--output", metavar=metavar, help=help)
    _switch(group, "--overwrite", "replace an earlier result")
    return group


def _reading(parser: Parser) -> None:
    _weights(parser)
    group = parser.add_argument_group("reading (each is detected unless given)")
    group.add_argument("--format", help=", ".join(FORMATS))
    group.add_argument("--src", metavar="COLUMN", help="a name, or a position counted from 0")
    group.add_argument("--dst", metavar="COLUMN", help="likewise")
    group.add_argument("--delimiter", help="one character, or tab, space, comma, semicolon or pipe")
    group.add_argument(
        "--header", action=argparse.BooleanOptionalAction, help="whether the first row names the columns"
    )
    group.add_argument("--skip-rows", metavar="N", type=int, default=0, help="pass over the first N lines of each file")
    group.add_argument("--encoding", help="such as utf-16 or shift-jis")
    group.add_argument("--id-type", help="integer or string")
    group.add_argument("--comments", metavar="MARKS", help="characters that start a comment, or none")
    detected = argparse.BooleanOptionalAction
    group.add_argument("--two-mode", action=detected, help="the two columns hold different kinds of thing")
    group.add_argument("--fold-ids", action=detected, help="ids that differ only in case or Unicode form are one")
    group.add_argument("--drop-zeros", metavar="COLUMN", help="rows with 0 there are not edges")
    group.add_argument("--split", metavar="SEP", help="the target column holds several ids, with SEP between them")
    group.add_argument("--member", metavar="NAME", help="which file of an archive, sheet or array")
    group.add_argument(
        "--on-bad-rows", choices=("fail", "skip"), default="fail", help="skip counts them and shows a few"
    )
    group.add_argument(
        "--max-bad-rows", metavar="LIMIT", help="skip up to so many bad rows, or a share such as 1%%; more is an error"
    )
    _switch(group, "--allow-empty", "an input with no rows gives an empty result, and not an error")


def _weights(parser: Parser) -> None:
    group = parser.add_argument_group("weights")
    group.add_argument("--weight", metavar="COLUMN", help="a name or a position; weight also names a format's own")
    _switch(group, "--count-rows", "each row weighs 1")
    group.add_argument("--repeats", choices=REPEATS, help="how the rows of one pair make its weight (default sum)")
    group.add_argument("--missing-weight", metavar="W", type=float, help="the weight of a row that has none")
    group.add_argument("--decimal", metavar="MARK", help="the weights' decimal mark: . or ,")
    _switch(group, "--signed", "weights may be negative; adds signed triangles and their balance")


def _running(parser: Parser) -> Any:
    group = parser.add_argument_group("running (none of these changes a number)")
    group.add_argument(
        "--engine", choices=options.ENGINES, help="numpy runs in this process, with no Java (default spark)"
    )
    group.add_argument("--master", metavar="URL", help="default: local, sized to the machine")
    group.add_argument("--conf", metavar="K=V", action="append", default=[], help="a Spark setting; may be repeated")
    group.add_argument("--partitions", metavar="N", type=int, help="default: sized to the input")
    group.add_argument("--scratch", metavar="DIR", help="keep the graph there and not in Spark's cache")
    return group
