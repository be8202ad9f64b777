"""A hash table of names, for Numba. It numbers them several times faster than Arrow's, and copies only the new ones.

Two names get one number only if all their bytes are equal. The hash here only says where to look.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from wedgespark.kernels.arrays import Array, joined, slices
from wedgespark.kernels.jit import compiled, inlined, word_at

_NAMES_AT_ONCE = 1 << 13
_FIRST_SLOTS = 1 << 18
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)
_HALF = np.uint64(32)
_LOW_HALF = np.uint64(0xFFFFFFFF)


class _Table(NamedTuple):
    slots: Array  # A slot is 0 if it is free. Otherwise it has half of a name's hash, and then its number plus 1.
    offsets: Array
    text: Array


def numbered(parts: Sequence[Any]) -> tuple[Array, Array, Array]:
    """Does what `names.numbered` does, but returns the distinct names as their offsets and their text."""
    # Only the pages that are written take memory, so the names get all the room that they could need.
    offsets = np.zeros(sum(len(part.offsets) for part in parts) + 1, np.int64)
    table = _Table(
        np.zeros(_FIRST_SLOTS, np.uint64), offsets, np.empty(sum(len(part.text) for part in parts) + 1, np.uint8)
    )
    count, numbers, hashes = 0, [], np.empty(_NAMES_AT_ONCE, np.uint64)
    for part in parts:
        for piece in slices(len(part.offsets) - 1, _NAMES_AT_ONCE):
            while len(table.slots) < 2 * (count + _NAMES_AT_ONCE):
                table = table._replace(slots=_enlarged(table.slots))
            numbers.append(np.empty(piece.stop - piece.start, np.int32))
            given = _read_only(part.offsets[piece.start : piece.stop + 1]), _read_only(part.text)
            count = _number(table, count, *given, hashes, numbers[-1])
    return offsets[: count + 1], table.text[: offsets[count]], joined(numbers, np.int32)


def _read_only(values: Array) -> Array:
    """Numba would compile the loop once more for each mix of writable and read-only arrays."""
    view = values.view()
    view.flags.writeable = False
    return view


def _enlarged(slots: Array) -> Array:
    larger = np.zeros(4 * len(slots), np.uint64)
    _place(slots[slots != 0], larger)
    return larger


@compiled
def _place(used: Array, slots: Array) -> None:
    last = np.uint64(len(slots) - 1)
    for slot in used:
        at = slot >> _HALF & last
        while slots[at]:
            at = at + np.uint64(1) & last
        slots[at] = slot


@compiled
def _number(table: _Table, count: int, offsets: Array, text: Array, hashes: Array, numbers: Array) -> int:
    """Looks up each name, adds it if it is new, and returns the number of names in the table."""
    last = np.uint64(len(table.slots) - 1)
    for name in range(len(numbers)):
        hashes[name] = _hash(text, offsets[name], offsets[name + 1])
    # These look-ups depend on no branch, so their cache misses overlap. The last loop finds all it needs in the cache.
    for name in range(len(numbers)):
        numbers[name] = table.slots[hashes[name] & last] & _LOW_HALF
    for name in range(len(numbers)):
        known = np.uint32(numbers[name])
        numbers[name] = table.text[table.offsets[known - np.uint32(known > 0)]] + table.text[table.offsets[known]]
    for name in range(len(numbers)):
        start, end, at = offsets[name], offsets[name + 1], hashes[name] & last
        while True:
            slot = table.slots[at]
            number = np.int64(slot & _LOW_HALF) - 1
            if not slot:
                number, count = np.int64(count), count + 1
                table.slots[at] = hashes[name] << _HALF | np.uint64(count)
                table.offsets[count] = table.offsets[number] + end - start
                for position in range(end - start):
                    table.text[np.uint64(table.offsets[number] + position)] = text[np.uint64(start + position)]
                break
            if slot >> _HALF == hashes[name] and _is_named(table, number, text, start, end):
                break
            at = at + np.uint64(1) & last
        numbers[name] = number
    return count


@inlined
def _hash(text: Array, start: int, end: int) -> np.uint64:
    """Gives 32 bits. The last word of a long name overlaps the one before, so nothing past its end is read."""
    state = np.uint64(end - start)
    if end - start < 8:
        for position in range(start, end):
            state = state << np.uint64(8) | np.uint64(text[position])
    else:
        for position in range(start, end, 8):
            state = (state ^ word_at(text, min(position, end - 8))) * _MULTIPLIER
            state ^= state >> _HALF
    state *= _MULTIPLIER
    return (state ^ state >> _HALF) * _MULTIPLIER >> _HALF


@inlined
def _is_named(table: _Table, number: np.int64, text: Array, start: int, end: int) -> bool:
    stored, length = table.offsets[number], end - start
    if table.offsets[number + 1] - stored != length:
        return False
    position = 0
    if length < 8:
        while position < length and table.text[stored + position] == text[start + position]:
            position += 1
        return position == length
    while position + 8 < length and word_at(table.text, stored + position) == word_at(text, start + position):
        position += 8
    return position + 8 >= length and word_at(table.text, stored + length - 8) == word_at(text, end - 8)
