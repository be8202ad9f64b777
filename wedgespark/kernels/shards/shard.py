"""The packed adjacency partition."""

from __future__ import annotations

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from wedgespark.kernels.arrays import Array, offsets_of, search_lists
from wedgespark.kernels.directed import ABSENT, LINK_BITS, MUTUAL
from wedgespark.kernels.ids import keys
from wedgespark.kernels.ids.names import Names


@dataclass(frozen=True)
class Shard:
    """The vertices of one range of key slots, each with all of its neighbours.

    Vertices and neighbours are held as 30-bit codes that sort as their keys do: the codes of
    `ids/keys.py` while every id has one, and otherwise positions in `dictionary`.
    """

    vertices: Array  # The vertices are uint32 codes, in ascending order.
    degrees: Array  # Each vertex has a uint32.
    entries: Array  # Each is a uint32 `neighbour code << 2 | link`. They are sorted by vertex and then by value.
    # Where codes are not ids, this holds the uint64 key of each code, in ascending order.
    dictionary: Array | None = None
    name_offsets: Array | None = None  # With string ids, this and the text hold each vertex's name.
    name_text: Array | None = None
    label_codes: Array | None = None  # Each vertex has an int32 position among the labels, or -1 for none.
    label_offsets: Array | None = None  # This and the text hold the labels that occur in this shard.
    label_text: Array | None = None

    def arrays(self) -> Mapping[str, Array]:
        named = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: array for name, array in named.items() if array is not None}

    def checksum(self) -> int:
        """Stored graphs hold this: it must never change."""
        checksum = 0
        for array in self.arrays().values():
            checksum = zlib.crc32(np.ascontiguousarray(array).data, checksum)
        return checksum

    @cached_property
    def offsets(self) -> Array:
        """Where each vertex's entries start, then their number."""
        return offsets_of(self.degrees)

    @cached_property
    def links(self) -> Array:
        """The link of every entry."""
        return self.entries.astype(np.uint8) & np.uint8(MUTUAL)

    @property
    def names(self) -> Names | None:
        if self.name_offsets is None or self.name_text is None:
            return None
        return Names(self.name_offsets, self.name_text)

    @property
    def ids(self) -> Array | Names:
        return self.names or keys.ids_of_keys(self.vertex_keys())

    @property
    def labels(self) -> list[str]:
        if self.label_offsets is None or self.label_text is None:
            return []
        return list(Names(self.label_offsets, self.label_text).to_arrow().to_pylist())

    def vertex_keys(self, positions: Array | slice = slice(None)) -> Array:
        return self._keys_of(self.vertices[positions])

    def neighbor_keys(self, positions: Array | slice) -> Array:
        return self._keys_of(self.entries[positions] >> np.uint32(LINK_BITS))

    def compact_vertex_keys(self) -> Array:
        return self.vertices if self.dictionary is None else self.vertex_keys()

    def compact_neighbor_keys(self, positions: Array | slice) -> Array:
        codes = self.entries[positions] >> np.uint32(LINK_BITS)
        return codes if self.dictionary is None else self.dictionary[codes]

    def links_at(self, positions: Array) -> Array:
        links: Array = self.entries[positions].astype(np.uint8) & np.uint8(MUTUAL)
        return links

    def find_vertices(self, vertex_keys: Array) -> Array:
        """The position of each vertex, or -1."""
        codes = self._codes_of(vertex_keys)
        return np.where(codes >= 0, _positions(self.vertices, codes.astype(np.uint32)), -1)

    def links_between(self, vertex_keys: Array, other_keys: Array) -> Array:
        """The link from each vertex of this shard to the other, or ABSENT."""
        if len(self.entries) == 0:
            return np.full(len(vertex_keys), ABSENT, np.uint8)
        vertices, codes = self.find_vertices(vertex_keys), self._codes_of(other_keys)
        known = (vertices >= 0) & (codes >= 0) & (self.degrees[vertices] > 0)
        wanted = (codes << LINK_BITS).astype(np.uint32)
        sizes = np.where(known, self.degrees[vertices], 1)
        at = search_lists(self.entries, np.where(known, self.offsets[vertices], 0), sizes, wanted | np.uint32(MUTUAL))
        difference = self.entries[at] ^ wanted
        return np.where(known & (difference <= MUTUAL), difference, ABSENT).astype(np.uint8)

    def _keys_of(self, codes: Array) -> Array:
        return keys.keys_of_codes(codes) if self.dictionary is None else self.dictionary[codes]

    def _codes_of(self, wanted: Array) -> Array:
        if self.dictionary is not None:
            return _positions(self.dictionary, wanted)
        return np.where(keys.keys_have_codes(wanted), keys.codes_of_keys(wanted).astype(np.int64), -1)


def _positions(ascending: Array, wanted: Array) -> Array:
    if len(ascending) == 0:
        return np.full(len(wanted), -1)
    positions = np.minimum(np.searchsorted(ascending, wanted), len(ascending) - 1)
    return np.where(ascending[positions] == wanted, positions, -1)
