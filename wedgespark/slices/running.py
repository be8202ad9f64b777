"""Analysing the slices. Both engines give the same numbers, so a task analyses small ones with the numpy engine."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyarrow as pa

from wedgespark.engines.base import Engine, Flow, Message
from wedgespark.engines.local import LocalEngine
from wedgespark.errors import InputError
from wedgespark.graph import building, doubts, pieces
from wedgespark.graph.assembly import regrouped, roll_call
from wedgespark.graph.graph import Provenance
from wedgespark.graph.groups import Labels, labels_for
from wedgespark.graph.kept_rows import ROWS, KeptRows, in_messages, keep_rows, widened
from wedgespark.kernels.arrays import offsets_of, order_by
from wedgespark.kernels.ids.names import Names, to_arrow, to_numpy
from wedgespark.measures.options import Options
from wedgespark.measures.summarizing import summarize
from wedgespark.reading.fetching.parsing import REPORT, self_loops
from wedgespark.reading.outcome.report import Report
from wedgespark.reading.source import Pack, Source, repacked
from wedgespark.reading.values.carried import KEY, TIME
from wedgespark.reading.values.ids import Pairs, as_arrow
from wedgespark.reading.values.times import with_time_of_day
from wedgespark.results.estimates import named_estimates
from wedgespark.slices import large
from wedgespark.slices import plan as planning
from wedgespark.slices.plan import Positions, SeriesPlan
from wedgespark.slices.result import Series
from wedgespark.slices.slice import Slice
from wedgespark.slices.windows import Slicing
from wedgespark.summary import Summary
from wedgespark.support import progress, thresholds
from wedgespark.support.progress import log

_LABELS, _PLACE = "labels", "place"
MAX_GROUPS_IN_ALL = 1_000_000  # The driver holds the figures of every label in every slice.
_SAMPLED_ROWS = 1_000_000  # At most this many rows are sampled, to learn how large the slices are.


def series(source: Source, slicing: Slicing, options: Options, labels: Source | None, partitions: int | None) -> Series:
    engine, share = source.engine, min(1 / 64, _SAMPLED_ROWS / max(source.rows_estimate(), 1))
    labels = labels and labels_for(source.ids, labels)
    questions = doubts.Questions.about(source, source.rows_estimate() // (32 * thresholds.current.message_items) + 1)

    def note(pairs: Pairs) -> tuple[planning.Extent | None, doubts.NameClues]:
        return planning.extent_of(pairs, share=share), questions.answered_for_rows(pairs)

    with ExitStack() as cleanup:
        rows = keep_rows(source, note, partial(with_time_of_day, zone=slicing.clocks))
        cleanup.callback(rows.flow.release)
        if not (extents := [extent for extent, _ in rows.notes if extent]):
            building.check_not_empty(rows.provenance, is_allowed=source.options.allow_empty)
        label_rows = None
        if labels is not None:
            label_rows = keep_rows(labels_for(rows.source.ids, labels), _labels_in)
            cleanup.callback(label_rows.flow.release)
        room = thresholds.current.slice_rows_in_a_task - (label_rows.provenance.rows if label_rows else 0)
        plan = planning.plan(extents, slicing, engine.parallelism, room)
        _check_groups(len(plan.slots), label_rows)
        log.info("%s slices, of which %s are too large for one task", f"{len(plan.slots):,}", f"{len(plan.large):,}")
        # The names are judged once for the whole input, since two spellings need not meet in one slice.
        of_a_slice = replace(doubts.Questions.about(rows.source, 1), names_compared=0, suspect_names=None)
        groups = Labels.of(label_rows.source if label_rows else None)
        described = None if groups is None else (groups.inputs, groups.are_integers)
        analyst = _Analyst(rows.provenance, of_a_slice, described, options)
        summaries = _small_slices(engine, rows, label_rows, plan, analyst)
        for at, own_rows in cleanup.enter_context(closing(large.rows_of_each(rows, plan))):
            own = own_rows.map(lambda messages: _as_input(widened(message.data) for message in messages))
            own_labels = label_rows.pairs(_as_input) if label_rows else None
            summaries[at] = analyst.summary(engine, own, plan.slots[at].rows, own_labels, partitions)
        for kept in filter(None, [rows, label_rows]):
            kept.check_all_present()
    warnings = [*rows.provenance.warnings, *(label_rows.provenance.warnings if label_rows else ())]
    warnings += doubts.about_names([names for _, names in rows.notes], rows.source.ids, "it is an end of {:,} rows")
    return _series(rows, slicing, plan, summaries, warnings)


def _labels_in(pairs: Pairs) -> list[str]:
    return list(as_arrow(pairs.dst).unique()[: thresholds.current.max_labels + 1].to_pylist())


def _check_groups(slices: int, label_rows: KeptRows | None) -> None:
    labels = len({label for note in (label_rows.notes if label_rows else ()) for label in note})
    if slices * labels > MAX_GROUPS_IN_ALL:
        raise InputError(
            f"{slices:,} slices of {labels:,} labels each are more than the {MAX_GROUPS_IN_ALL:,} groups that a series "
            "may have in all. Use fewer slices, or merge the small groups."
        )


@dataclass(frozen=True)
class _Analyst:
    """What a slice needs besides its rows. It holds no engine, so a task can have it."""

    read: Provenance
    questions: doubts.Questions
    labels: tuple[Sequence[str], bool] | None  # These are their inputs, and whether they are integers.
    options: Options

    def summary(self, engine: Engine, rows: Flow, count: int, labels: Flow | None, partitions: int | None) -> Summary:
        engine.take_seconds()
        unread, groups = replace(self.read, rows=0, self_loops=0, bad_rows=0, warnings=()), None
        edges = building.Edges(partial(_packed, rows), count, unread, self.questions)
        if self.labels and labels:
            groups = Labels(*self.labels, lambda _, pack: _packed(labels, pack))
        with progress.silenced(), ExitStack() as cleanup:
            graph = building.build(engine, edges, partitions)
            cleanup.callback(graph.release)
            return summarize(graph, self.options, groups)


def _packed(pairs: Flow, pack: Pack) -> Flow:
    return pairs.map(partial(repacked, pack))


def _as_input(batches: Iterable[Pairs]) -> Iterator[Message]:
    """Passes the rows on with the report that reading them alone would have given."""
    report = Report()
    for pairs in filter(len, batches):
        if pairs.are_rows:
            report.rows[""] += len(pairs)
            report.self_loops += self_loops(pairs) if type(pairs.src) is type(pairs.dst) else 0
        yield Message(0, ROWS, pairs.without(TIME, KEY))
    yield Message(0, REPORT, report)


def _small_slices(
    engine: Engine, rows: KeptRows, labels: KeptRows | None, plan: SeriesPlan, analyst: _Analyst
) -> dict[int, Summary]:
    tasks = len(plan.tasks)
    if not tasks:
        return {}
    routed = rows.pairs(partial(_route, places=plan.places, spans=[plan.places_of(task) for task in plan.tasks]))
    routed = routed.union(engine.run([partial(roll_call, range(tasks))]))
    if labels is not None:
        routed = routed.union(
            labels.pairs(lambda batches: (Message(task, _LABELS, pairs) for pairs in batches for task in range(tasks)))
        )
    work = [[(at, plan.slots[at].places) for at in task] for task in plan.tasks]
    with engine.stage("analyse the slices"):
        found = routed.shuffle(tasks).map(partial(_analyse, work=work, analyst=analyst)).collect()
    return {message.piece: message.data for message in found}


def _route(batches: Iterable[Pairs], *, places: Positions, spans: list[range]) -> Iterator[Message]:
    for pairs in regrouped((pairs for pairs in batches if pairs.carried), 32 * thresholds.current.message_items):
        own = places.of(pairs.carried)
        order, pairs = order_by(own, places.count), pairs.without(TIME, KEY).carrying(_PLACE, to_arrow(own))
        starts = offsets_of(np.bincount(own, minlength=places.count))
        for task, span in enumerate(spans):
            for part in in_messages(pairs, order[starts[span.start] : starts[span.stop]]):
                yield Message(task, ROWS, part)


def _analyse(
    incoming: Iterator[Message], *, work: list[list[tuple[int, range]]], analyst: _Analyst
) -> Iterator[Message]:
    engine = LocalEngine(threads=1)
    for task, received in pieces.by_shard(incoming):
        batches = []
        for pairs in regrouped((widened(message.data) for message in received.pop(ROWS, [])), 1 << 62):
            own = to_numpy(pairs.carried[_PLACE], np.int32)
            order = np.argsort(own, kind="stable")
            batches.append((own[order], order, pairs.without(_PLACE)))
        labels = engine.run([partial(_as_input, [message.data for message in received.pop(_LABELS, [])])])
        for at, wanted in work[task]:
            own_rows = [
                pairs.take(order[slice(*np.searchsorted(own, [wanted.start, wanted.stop]))])
                for own, order, pairs in batches
            ]
            flow = engine.run([partial(_as_input, own_rows)])
            yield Message(task, "summary", analyst.summary(engine, flow, sum(map(len, own_rows)), labels, 1), at)


def _series(
    rows: KeptRows, slicing: Slicing, plan: SeriesPlan, summaries: dict[int, Summary], warnings: list[str]
) -> Series:
    carried = [part.layout.carried for part in rows.source.parts if part.layout.carried]
    are_integers = all(
        column.type and pa.types.is_integer(column.type) for own in carried for column in own if column.flag == KEY
    )
    slices = []
    for at, (key, window, *_) in enumerate(plan.slots):
        start, end = (None, None) if window is None else map(slicing.label, window)
        summary = replace(summaries[at], warnings=tuple(dict.fromkeys([*warnings, *summaries[at].warnings])))
        slices.append(Slice(None if not key else int(key) if are_integers else key, start, end, summary))
    # A small slice may show a sign of the wrong graph by chance, so the largest speaks for all.
    if slices:
        warnings = list(max(slices, key=lambda own: own.summary.graph.edges).summary.warnings)
    warnings += _alike_keys(plan)
    if missed := sum(
        not all(estimate.target_met for _, estimate in named_estimates(own_slice.summary)) for own_slice in slices
    ):
        warnings.append(f"{missed:,} slices have intervals wider than asked. Raise --max-samples, or use --exact.")
    return Series(tuple(slices), tuple(building.warned(rows.provenance, warnings).warnings), float(slicing.tolerance))


def _alike_keys(plan: SeriesPlan) -> list[str]:
    keys, spellings = list(dict.fromkeys(slot.key for slot in plan.slots)), dict[str, str]()
    skeletons = Names.from_arrow(pa.array(keys, pa.large_string())).skeletons().to_arrow().to_pylist()
    for key, skeleton in zip(keys, skeletons, strict=True):
        if (other := spellings.setdefault(skeleton, key)) != key:
            return [f"the keys {other!a} and {key!a} differ only in case, spaces or Unicode form, and are two slices."]
    return []
