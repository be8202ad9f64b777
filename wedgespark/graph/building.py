"""From an input to a graph, in one shuffle."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

from wedgespark.engines.base import Flow, Message, released_on_error
from wedgespark.errors import InputError
from wedgespark.graph import assembly, doubts, sizing
from wedgespark.graph.assembly import Assembly
from wedgespark.graph.census import CENSUS, MAX_DEGREE, Census
from wedgespark.graph.graph import Graph, Provenance
from wedgespark.graph.keeping import Keeper, KeptShards, keep
from wedgespark.reading.outcome.report import Report
from wedgespark.reading.source import Source, read_until_sound
from wedgespark.support.progress import log
from wedgespark.support.redaction import redact

_MOST_SALTS = 8


def build(source: Source, partitions: int | None, *, may_be_empty: bool = False) -> Graph:
    engine = source.engine
    log.info("reading %s", source.describe())
    edges = source.rows_estimate()
    engine.check_capacity(edges * (3 if source.weighting else 1))
    shards = partitions or sizing.shard_count(edges, engine)

    def read(source: Source, *, salt: int) -> tuple[KeptShards, list[Message]]:
        with engine.stage("read and partition"):
            return keep(engine, edges, partial(_shards_of, source, shards, salt, edges), assembly.NOTES, range(shards))

    for salt in salts_from(0):
        reading = read_until_sound(source, partial(read, salt=salt))
        source, kept, notes = reading.source, reading.kept, reading.notes
        if reading.report.problem is not None or not has_collision(notes):
            break
        kept.release()
    with released_on_error(kept):
        provenance = provenance_of(source, reading.report, salt)
        census = census_of(notes, shards, provenance, may_be_empty=may_be_empty)
        return Graph.ranked(engine, kept, shards, census, with_doubts(provenance, source, census, notes))


def _shards_of(source: Source, shards: int, salt: int, edges: int, keeper: Keeper) -> Flow:
    half_edges = source.flow(
        partial(assembly.scatter, shards=shards, salt=salt, rows=edges, weighted=bool(source.weighting))
    )
    plan = Assembly(shards, source.ids, source.weighting, keeper, doubts.Questions.about(source, shards))
    return assembly.shuffled(source.engine, half_edges, plan, edges)


def provenance_of(source: Source, report: Report, salt: int) -> Provenance:
    """Raises the first problem that the reading met."""
    warnings, counts = source.accept(report), (report.rows.total(), report.self_loops, report.bad_rows.total())
    return Provenance(source.inputs, *counts, replace(source.ids, salt=salt), warnings, source.weighting)


def with_doubts(provenance: Provenance, source: Source, census: Census, notes: list[Message]) -> Provenance:
    signs = [note.data for note in notes if note.name == doubts.SIGNS]
    found = doubts.warnings(source, census, signs, provenance.rows, provenance.self_loops)
    return warned(provenance, [*provenance.warnings, *found])


def has_collision(notes: list[Message]) -> bool:
    return any(note.name == assembly.COLLISION for note in notes)


def salts_from(first: int) -> Iterator[int]:
    """Yields the salt for each attempt to hash the names. Asking for another means that two names collided."""
    yield first
    for salt in range(first + 1, (first // _MOST_SALTS + 1) * _MOST_SALTS):
        log.info("two names share a hash; reading them again with another hash")
        yield salt
    raise InputError("there are too many names for 64-bit hashes. Give the vertices integer ids.")


def warned(provenance: Provenance, warnings: Iterable[str]) -> Provenance:
    """Says them now, and keeps them for the summary."""
    unique = tuple(dict.fromkeys(map(redact, warnings)))
    for warning in unique:
        log.warning("%s", warning)
    return replace(provenance, warnings=unique)


def census_of(notes: list[Message], shards: int, provenance: Provenance, *, may_be_empty: bool = False) -> Census:
    if any(note.name == assembly.OVERFULL for note in notes):
        raise InputError(
            f"one partition got more than {assembly.MOST_HALF_EDGES:,} edge ends. Either --partitions is too low, or a "
            f"vertex is in too many rows: the largest supported degree is {MAX_DEGREE:,}."
        )
    census = Census.of({note.shard: note.data for note in notes if note.name == CENSUS}, shards, provenance.ids)
    if census.vertices == 0 and not may_be_empty:
        bad = f" but {provenance.bad_rows:,} bad ones" if provenance.bad_rows else ""
        raise InputError(f"the input has no rows{bad}: {', '.join(provenance.inputs)}.")
    return census
