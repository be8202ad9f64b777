"""Joining labels to the vertices. The labels can be as many rows as the graph, so they go to the shards."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from wedgespark.engines.base import Flow, Message, released_on_error
from wedgespark.errors import InputError
from wedgespark.graph import pieces
from wedgespark.graph.building import warned
from wedgespark.graph.graph import Graph
from wedgespark.graph.keeping import Keeper, keep
from wedgespark.kernels.arrays import Array, pair_count, positions_by, sums_by
from wedgespark.kernels.ids import keys
from wedgespark.kernels.ids.form import IdForm
from wedgespark.kernels.ids.names import Names, to_numpy
from wedgespark.kernels.shards.shard import Shard
from wedgespark.reading.fetching.parsing import REPORT, merged_report
from wedgespark.reading.outcome.report import Report
from wedgespark.reading.source import Pack, Source
from wedgespark.reading.values.ids import Pairs, as_arrow
from wedgespark.support import thresholds
from wedgespark.support.progress import log

_ROWS, _SIZES, _REFUSAL = "label rows", "group sizes", "refusal"
_NO_LABEL = ""


@dataclass(frozen=True)
class Labels:
    """Pairs of a vertex and its label."""

    inputs: Sequence[str]
    are_integers: bool
    pairs: Callable[[IdForm, Pack], Flow]  # It reads the ids in that form, packs them, and adds reports.
    accept: Callable[[Report], list[str]] = lambda _: []

    @classmethod
    def of(cls, source: Source | None) -> Labels | None:
        if source is None:
            return None

        def pairs(ids: IdForm, pack: Pack) -> Flow:
            log.info("reading groups from %s", source.describe())
            return replace(labels_for(ids, source), by_lines=True).flow(pack)

        are_integers = all(part.layout.labels == "integers" for part in source.parts)
        return cls(source.inputs, are_integers, pairs, source.accept)


@dataclass(frozen=True)
class Groups:
    """The sizes are in the order of `graph.labels`, and end with those of the vertices without a label."""

    graph: Graph
    vertices: Sequence[int]
    centers: Sequence[int]  # A centre is a vertex of degree 2 or more.
    wedges: Sequence[int]


class _Sizes(NamedTuple):
    labels: list[str]
    counts: Array  # A label's row has its vertices in the graph, its isolated vertices, its centres and its wedges.

    @classmethod
    def added(cls, parts: Iterable[_Sizes]) -> _Sizes:
        """One label past the limit is enough to refuse them, so no more are kept."""
        row_of, totals = {_NO_LABEL: 0}, np.zeros((thresholds.current.max_labels + 2, 4), np.int64)
        for labels, counts in parts:
            rows = np.array([row_of.setdefault(label, len(row_of)) for label in labels], np.int64)
            totals[rows[rows < len(totals)]] += counts[rows < len(totals)]
            if len(row_of) >= len(totals):
                break
        return cls(list(row_of)[: len(totals)], totals[: len(row_of)])


def labels_for(ids: IdForm, labels: Source) -> Source:
    """Returns the labels, to be read with ids like those of their graph."""
    if ids.two_mode:
        raise InputError("--groups does not apply to a two-mode graph: an id alone does not say which side it is on.")
    if ids.binary != labels.ids.binary:
        raise InputError("the ids of the graph and of its groups must both be binary, or neither.")
    return labels.with_ids(ids)


def attach(graph: Graph, given: Labels) -> Groups:
    """Makes a second, labelled copy of the graph, which the caller releases."""
    provenance = graph.provenance
    rows = given.pairs(provenance.ids, partial(_scatter, shards=graph.shards, form=provenance.ids))
    together, checksums = graph.messages(names=True).union(rows).shuffle(graph.shards), graph.kept.checksums

    def joined(keeper: Keeper) -> Flow:
        return together.map(partial(_join, checksums=checksums, keeper=keeper))

    with graph.engine.stage("join the groups"):
        kept, notes = keep(graph.engine, graph.census.edges, joined, {REPORT, _REFUSAL}, checksums)
        with released_on_error(kept):
            # Each shard has a size for every label, which together could be more than the driver may collect.
            notes += kept.flow.select({_SIZES}).map(_added_sizes).shuffle(1).map(_added_sizes).collect()
    where = ", ".join(given.inputs)
    with released_on_error(kept):
        warnings = given.accept(merged_report(notes))
        try:
            totals = _totals(notes)
        except InputError as error:
            raise InputError(f"in the groups ({where}), {error}") from None
    labels = sorted(totals.keys() - {_NO_LABEL}, key=natural_order)
    in_graph, isolated, centers, wedges = np.array([totals[label] for label in [*labels, _NO_LABEL]]).T
    if not in_graph[:-1].any():
        warnings.append(f"no vertex of the graph has a label in {where}: are the ids written alike?")
    provenance = replace(provenance, warnings=(*provenance.warnings, *warned(provenance, warnings).warnings))
    labelled = replace(graph, kept=kept, provenance=provenance, labels=labels, counts=dict(graph.counts))
    return Groups(labelled, (in_graph + isolated).tolist(), centers.tolist(), wedges.tolist())


def _totals(notes: list[Message]) -> dict[str, Array]:
    report = merged_report(notes)
    if refusals := [note.data for note in notes if note.name == _REFUSAL]:
        raise InputError(min(refusals))
    if report.needs_order:
        raise InputError("a quoted label holds a line break.")
    if report.overflowed:
        raise InputError("an id lies beyond 64 signed bits, unlike those of the graph.")
    if not report.rows:
        raise InputError("there are no rows.")
    sizes = _Sizes.added(note.data for note in notes if note.name == _SIZES)
    totals = dict(zip(sizes.labels, sizes.counts, strict=True))
    _check_count(len(totals) - 1)
    return totals


def _added_sizes(messages: Iterator[Message]) -> list[Message]:
    return [Message(0, _SIZES, _Sizes.added(message.data for message in messages))]


def _check_count(labels: int) -> None:
    if labels > thresholds.current.max_labels:
        raise InputError(
            f"there are more than {thresholds.current.max_labels:,} labels, which is the limit. Merge the small groups."
        )


def natural_order(label: str) -> tuple[bool, int, str]:
    is_integer = re.fullmatch(r"-?[0-9]{1,40}", label) is not None
    return not is_integer, int(label) if is_integer else 0, label


def _scatter(batches: Iterable[Pairs], *, shards: int, form: IdForm) -> Iterator[Message]:
    for pairs in batches:
        ids, labels = pairs.src, pairs.dst
        assert isinstance(labels, Names)
        for shard, at in positions_by(keys.shards_of_keys(form.keys_of(ids), shards), shards):
            yield Message(shard, _ROWS, Pairs(ids.take(at), labels.take(at)))


def _join(incoming: Iterator[Message], *, checksums: pieces.Checksums, keeper: Keeper) -> Iterator[Message]:
    for index, received in pieces.by_shard(pieces.verified(incoming, checksums)):
        if reports := received.pop(REPORT, None):
            yield Message(index, REPORT, merged_report(reports))
        rows = [message.data for message in received.pop(_ROWS, [])]
        own = [message for named in received.values() for message in named]
        shard = pieces.rejoin(own) if own else Shard(*np.zeros((3, 0), np.uint32))
        try:
            labelled, sizes = _label(shard, rows)
        except InputError as error:
            yield from (Message(index, _REFUSAL, str(error)), Message(index, pieces.CHECKSUM, pieces.SPOILT))
            continue
        yield Message(index, _SIZES, sizes)
        if own:
            yield from keeper.messages(index, labelled)


def _label(shard: Shard, rows: list[Pairs]) -> tuple[Shard, _Sizes]:
    # Ids are compared themselves, not their keys: a name outside the graph may hash like one inside.
    columns = [pairs.src for pairs in rows]
    if len(shard.vertices) or not rows:
        columns.insert(0, shard.ids)  # With the ids first, a vertex's position in the shard is its code.
    ids = pa.concat_arrays(list(map(as_arrow, columns))).dictionary_encode()
    labelled = to_numpy(ids.indices, np.int32)[len(shard.vertices) :]
    no_label = pa.array([_NO_LABEL], pa.large_string())
    encoded = pa.concat_arrays([no_label, *(as_arrow(pairs.dst) for pairs in rows)]).dictionary_encode()
    labels, codes = encoded.dictionary, to_numpy(encoded.indices, np.int32)[1:]
    _check_count(len(labels) - 1)

    code_of = np.zeros(len(ids.dictionary), np.int32)
    code_of[labelled] = codes
    if len(conflicts := np.flatnonzero(code_of[labelled] != codes)):
        vertex = labelled[conflicts[0]]
        one, other = sorted(labels[code].as_py() for code in (code_of[vertex], codes[conflicts[0]]))
        raise InputError(f"the vertex {ids.dictionary[vertex].as_py()!r} has two labels, {one!r} and {other!r}.")

    own_codes, isolated_codes = np.split(code_of, [len(shard.vertices)])
    codes_by_size = own_codes, isolated_codes, own_codes[shard.degrees >= 2]
    counts = [np.bincount(these, minlength=len(labels)) for these in codes_by_size]
    sizes = np.array([*counts, sums_by(own_codes, pair_count(shard.degrees), len(labels))]).T
    names = Names.from_arrow(labels[1:])
    shard = replace(shard, label_codes=own_codes - 1, label_offsets=names.offsets, label_text=names.text)
    return shard, _Sizes(labels.to_pylist(), sizes)
