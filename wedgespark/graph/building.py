"""From an input to a graph, in one shuffle."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

from wedgespark.engines.base import Flow, Message, released_on_error
from wedgespark.errors import InputError
from wedgespark.graph import assembly, doubts, sizing
from wedgespark.graph.assembly import Assembly
from wedgespark.graph.census import CENSUS, Census
from wedgespark.graph.graph import Graph, Provenance
from wedgespark.graph.keeping import Keeper, KeptShards, keep
from wedgespark.reading.descriptions.options import IF_MEANT_TO_BE_EMPTY
from wedgespark.reading.outcome.report import Report
from wedgespark.reading.source import Source, read_until_sound
from wedgespark.support import thresholds
from wedgespark.support.progress import log, warn
from wedgespark.support.redaction import redact

_MOST_SALTS = 8
_MOST_FILES_NAMED = 400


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
        census = census_of(notes, shards, provenance)
        if not census.vertices:
            check_not_empty(provenance, is_allowed=may_be_empty or source.options.allow_empty)
        return Graph.ranked(engine, kept, shards, census, with_doubts(provenance, source, census, notes))


def _shards_of(source: Source, shards: int, salt: int, edges: int, keeper: Keeper) -> Flow:
    half_edges = source.flow(
        partial(assembly.scatter, shards=shards, salt=salt, rows=edges, weighting=source.weighting)
    )
    plan = Assembly(shards, source.ids, source.weighting, keeper, doubts.Questions.about(source, shards))
    return assembly.shuffled(source.engine, half_edges, plan, edges)


def provenance_of(source: Source, report: Report, salt: int) -> Provenance:
    """Raises the first problem that the reading met."""
    warnings, counts = source.accept(report), (report.rows.total(), report.self_loops, report.bad_rows.total())
    ids = replace(source.ids, salt=salt)
    return Provenance(source.inputs, *counts, ids, warnings, source.weighting, _contents(source, report))


def _contents(source: Source, report: Report) -> dict[str, str]:
    """Names the whole input by its fingerprint, and each of its files if they are few."""
    if not report.fingerprints:
        return {}
    found = [(report.rows.total(), report.fingerprints.total(), ", ".join(source.inputs))]
    if 1 < len(report.fingerprints) <= _MOST_FILES_NAMED:
        found += [(report.rows[path], own, path) for path, own in sorted(report.fingerprints.items())]
    return {f"{rows}:{fingerprint % 2**64:016x}": redact(name) for rows, fingerprint, name in found}


def with_doubts(provenance: Provenance, source: Source, census: Census, notes: list[Message]) -> Provenance:
    clues = [note.data for note in notes if note.name == doubts.CLUES]
    found = doubts.warnings(source, census, clues, provenance.rows, provenance.self_loops)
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
        warn(warning)
    return replace(provenance, warnings=unique)


def census_of(notes: list[Message], shards: int, provenance: Provenance) -> Census:
    if any(note.name == assembly.OVERFULL for note in notes):
        limits = thresholds.current
        raise InputError(
            f"one partition got more than {limits.most_half_edges:,} edge ends. Either --partitions is too low, or a "
            f"vertex is in too many rows: the largest supported degree is {limits.max_degree:,}."
        )
    return Census.of({note.shard: note.data for note in notes if note.name == CENSUS}, shards, provenance.ids)


def check_not_empty(provenance: Provenance, *, is_allowed: bool) -> None:
    """Refuses an input that turned out to be empty. One whose rows are all bad is refused even if that is allowed."""
    where = ", ".join(provenance.inputs)
    if provenance.bad_rows:
        raise InputError(f"the input has no rows but {provenance.bad_rows:,} bad ones: {where}.")
    if not is_allowed:
        raise InputError(f"the input has no rows: {where}. {IF_MEANT_TO_BE_EMPTY}")
