"""The largest weight of each slice. The shards send theirs to a task for the slice, which answers each of them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from wedgespark.engines.base import Flow, Message
from wedgespark.graph.graph import Graph
from wedgespark.kernels.arrays import Array, offsets_of, positions_in_pieces
from wedgespark.kernels.ids import keys
from wedgespark.kernels.ids.names import Names, numbered
from wedgespark.kernels.ids.places import Places
from wedgespark.kernels.shards.view import ShardView
from wedgespark.measures.counting import shuffles
from wedgespark.support import thresholds


class Largest(NamedTuple):
    shard: int  # This is the shard that asks.
    slices: Names
    weights: Array


def largest(graph: Graph, order: int) -> Flow:
    """Makes messages of that order for the shards, with the largest absolute weight of each slice that they touch."""
    form, shards = graph.places, graph.shards

    def ask(index: int, view: ShardView) -> Iterator[Message]:
        shard = view.shard
        assert shard.weights is not None
        linked = np.flatnonzero(shard.degrees)
        if len(linked):
            at_vertices = np.maximum.reduceat(np.abs(shard.weights), shard.offsets[linked])
            slices, weights, _ = _highest([form.unpacked(shard.ids).take(linked).slices()], at_vertices)
            tasks = keys.shards_of_keys(slices.keys(0), shards)
            for task, at in positions_in_pieces(tasks, shards, thresholds.current.message_items):
                yield shuffles.message(task, Largest(index, slices.take(at), weights[at]))

    def answer(messages: Iterator[Message]) -> Iterator[Message]:
        for asked in filter(None, (list(received) for _, received in shuffles.by_task(messages))):
            _, weights, numbers = _highest(
                [part.slices for part in asked], np.concatenate([part.weights for part in asked])
            )
            starts = offsets_of(np.array([len(part.weights) for part in asked]))
            for part, own in zip(asked, np.split(weights[numbers], starts[1:-1]), strict=True):
                yield shuffles.message(part.shard, part._replace(weights=own), order)

    return shuffles.sent_home(graph, shuffles.sent(graph, ask, names=True), shards).map(answer)


def of_places(places: Places, answers: Sequence[Largest]) -> Array:
    """Gives each place its slice's largest weight, or 0 if the slice has no edge in this shard."""
    own, known = places.slices(), np.concatenate([part.weights for part in answers])
    _, weights, numbers = _highest([*(part.slices for part in answers), own], np.pad(known, (0, len(own.offsets) - 1)))
    return np.asarray(weights[numbers[len(known) :]])


def _highest(slices: Sequence[Names], weights: Array) -> tuple[Names, Array, Array]:
    """Returns the distinct slices, the highest weight of each, and the number of each slice that was given."""
    distinct, numbers = numbered(slices, worth_compiling=False)
    highest = np.zeros(len(distinct.offsets) - 1)
    np.maximum.at(highest, numbers, weights)
    return distinct, highest, numbers
