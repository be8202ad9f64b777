"""Parquet and ORC files that only the engine can open. It reads them as one table, of the wanted columns alone."""

from __future__ import annotations

import io
from collections import defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import pyarrow as pa

from wedgespark.engines.base import Fetcher, Table
from wedgespark.errors import InputError
from wedgespark.kernels.ids.form import IdKind
from wedgespark.kernels.sql_types import is_padded
from wedgespark.reading.descriptions.format import Draft, Part, SampledRows, format_named
from wedgespark.reading.descriptions.layout import Layout
from wedgespark.reading.descriptions.options import Request
from wedgespark.reading.tabular import table_drafts
from wedgespark.reading.values import typed
from wedgespark.reading.values.ids import is_word

_BYTES_PER_VALUE = 3
_FOOTER_BYTES = 4 << 20


def drafts(fetcher: Fetcher, files: Sequence[Part], name: str, options: Request) -> list[Draft]:
    groups: dict[tuple[object, ...], list[Part]] = defaultdict(list)
    for part in files:
        groups[part.layout.format, _base(part.layout), tuple(key for key, _ in part.layout.constants)].append(part)
    found = []
    for alike in groups.values():
        for schema, own in _by_schema(fetcher, alike):
            found.append(_draft(fetcher, own, schema, f"{name} ({own[0].layout.format})", options))
    return found


def _base(layout: Layout) -> str | None:
    return layout.path.rsplit("/", len(layout.constants) + 1)[0] if layout.constants else None


def _by_schema(fetcher: Fetcher, files: list[Part]) -> list[tuple[pa.Schema, list[Part]]]:
    """The engine infers a schema quickly, but not if any column has a type that it lacks, or two types."""
    try:
        paths = [part.layout.path for part in files]
        return [(fetcher.schema(fetcher.columnar(paths, files[0].layout.format, None, None)), files)]
    except Exception:  # Each version has classes of its own, and the footers will show any real damage.
        by_schema: dict[tuple[pa.Field, ...], list[Part]] = defaultdict(list)
        with ThreadPoolExecutor(16) as pool:
            for part, schema in zip(files, pool.map(_schema_in_footer, files), strict=True):
                fields = tuple(field if is_padded(field) else field.remove_metadata() for field in schema)
                by_schema[fields].append(part)
        return [(pa.schema(fields), own) for fields, own in by_schema.items()]


def _schema_in_footer(part: Part) -> pa.Schema:
    layout, storage, columnar = part.layout, part.storage, format_named(part.layout.format).columnar
    assert storage is not None
    assert columnar is not None
    try:
        if storage.seeks:
            with storage.open(layout.path) as file:
                return columnar.footer(file)[0]
        (end,) = storage.read_at(layout.path, [max(layout.size - _FOOTER_BYTES, 0)], _FOOTER_BYTES)
        return columnar.footer(io.BytesIO(end))[0]
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{layout.path} is not a whole {layout.format} file: {error}") from None


def _is_in_nanoseconds(kind: pa.DataType) -> bool:
    """The engine reads such times only as the integers that they are stored as."""
    return bool(pa.types.is_timestamp(kind) and kind.unit == "ns")


def _retyped(kind: pa.DataType, convert: Callable[[pa.Array], pa.Array], values: pa.Array) -> pa.Array:
    return convert(values.cast(kind))


def _draft(fetcher: Fetcher, files: list[Part], schema: pa.Schema, name: str, options: Request) -> Draft:
    first = files[0].layout
    folders = [(key, pa.string()) for key, _ in first.constants if key not in schema.names]
    everything = [*zip(schema.names, schema.types, strict=True), *((key, pa.string()) for key, _ in first.constants)]

    def read(positions: Sequence[int], paths: list[str]) -> Table:
        own = {
            name: pa.int64() if _is_in_nanoseconds(kind) else kind
            for name, kind in (everything[at] for at in positions if at < len(schema))
        }
        has_folders = max(positions) >= len(schema)
        wanted = [*own.items(), *(folders if has_folders else [])]
        frame = fetcher.columnar(paths, first.format, pa.schema(wanted), _base(first) if has_folders else None)
        names = fetcher.schema(frame).names
        return fetcher.columns(frame, [names.index(everything[at][0]) for at in positions])

    def part(chosen: Layout) -> Part:
        ids = [at - len(schema) for at in chosen.id_columns if at >= len(schema)]
        has_words = any(is_word(file.layout.constants[at][1]) for file in files for at in ids)
        chosen = replace(chosen, id_kind=IdKind.STRING) if has_words and options.id_type is None else chosen
        types = [everything[int(carried.column)][1] for carried in chosen.carried]
        carried = (
            carried._replace(convert=partial(_retyped, kind, carried.convert)) if _is_in_nanoseconds(kind) else carried
            for carried, kind in zip(chosen.carried, types, strict=True)
        )
        return Part(
            replace(chosen, carried=tuple(carried)), table=read(chosen.wanted, [file.layout.path for file in files])
        )

    def sample() -> SampledRows:
        usable = [at for at, (_, kind) in enumerate(everything) if typed.can_hold_ids(kind)]
        paths = [file.layout.path for file in files[:: -(-len(files) // 32)]]
        return table_drafts.sample_of(fetcher, read(usable, paths), usable, len(everything))

    rows = sum(file.layout.size for file in files) // (_BYTES_PER_VALUE * max(len(schema), 1))
    return table_drafts.typed_draft(replace(first, path=name, rows_estimate=rows), schema, options, part, sample)
