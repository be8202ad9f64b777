"""A seed draws a case: a graph, the spelling of its ids, the shape of the cluster, and the options."""

import random
from dataclasses import dataclass, field

import networkx as nx
import numpy as np
import pyarrow as pa

from tests.graphs import table
from wedgespark.kernels.ids import keys


def forest(chance, size):
    """The parents are mostly early vertices, so there are hubs and many leaves."""
    return [(child, int(child * chance.random() ** 2)) for child in range(1, 3 * size) if chance.random() < 0.95]


def sparse(chance, size):
    """A forest with a few triangles and longer cycles."""
    parent_of = dict(forest(chance, size))
    closing = [(child, parent_of.get(parent, 0)) for child, parent in parent_of.items() if chance.random() < 0.15]
    return [*parent_of.items(), *closing, *(tuple(chance.sample(range(3 * size), 2)) for _ in range(size // 4))]


def dense(chance, size):
    return list(nx.gnp_random_graph(4 + size // 4, chance.uniform(0.3, 1), seed=chance).edges) or [(0, 1)]


def social(chance, size):
    return list(nx.powerlaw_cluster_graph(size + 6, chance.randint(2, 5), 0.7, seed=chance).edges)


def core_with_leaves(chance, size):
    core = dense(chance, size // 2)
    return core + [(chance.choice(chance.choice(core)), 1000 + leaf) for leaf in range(2 * size)]


def shared_hubs(chance, size):
    """A few hubs with more common neighbours than a machine word has bits."""
    pairs = [(hub, other) for hub in range(3) for other in range(70 + size) if chance.random() < 0.9]
    return pairs + [tuple(chance.sample(range(70 + size), 2)) for _ in range(size)]


GRAPHS = [forest, sparse, sparse, dense, social, core_with_leaves, shared_hubs]


def crowded(chance, count, rest_bits):
    """Integer ids whose keys fall in a few slots, as those of a billion vertices do."""
    slots = chance.sample(range(keys.SLOTS), max(chance.randint(1, 12), count // 200 + 1))
    places = chance.sample(range(len(slots) << rest_bits), count)
    chosen = [slots[place >> rest_bits] << 64 - keys.SLOT_BITS | place % (1 << rest_bits) for place in places]
    return keys.ids_of_keys(np.array(chosen, np.uint64)).tolist()


IDS = {
    "small": lambda chance, count: chance.sample(range(2 * count), count),
    "up to 2**24": lambda chance, count: chance.sample(range(1 << 24), count),
    "wide": lambda chance, count: [one - (1 << 61) for one in chance.sample(range(1 << 62), count)],
    "a few wide": lambda chance, count: [one << 40 if chance.random() < 0.03 else one for one in range(count)],
    "crowded small": lambda chance, count: crowded(chance, count, keys.CODE_REST_BITS),
    "crowded wide": lambda chance, count: crowded(chance, count, 38),
    "names": lambda chance, count: [f"v{'é' * chance.randrange(12)}{one}" for one in range(count)],
    "long names": lambda chance, count: [f"account-{one:034}" for one in range(count)],
    "crowded names": lambda chance, count: [f"v{one}" for one in range(count)],  # the test crowds their keys
}


WEIGHTS = [
    lambda chance: 1,
    lambda chance: chance.randrange(4),
    lambda chance: chance.randrange(1, 4) / 10,
    lambda chance: round(chance.paretovariate(0.7), 2),
    lambda chance: 10 ** chance.uniform(-9, 18),
]


@dataclass
class Case:
    seed: int
    ids: str
    rows: list  # with repeats, both directions and self-loops
    labels: dict | None
    two_mode: bool
    directed: bool
    partitions: int
    cores: int
    way_in: str
    sampling: dict
    weights: list | None = None  # Each row has one.
    weighting: dict = field(default_factory=dict)

    def table(self, which=slice(None)):
        edges = table(self.rows[which])
        return edges if self.weights is None else edges.append_column("w", pa.array(self.weights[which], pa.float64()))


def draw(seed):
    chance = random.Random(seed)
    pairs, spelling = chance.choice(GRAPHS)(chance, chance.randint(2, 70)), chance.choice(list(IDS))
    vertices = sorted({vertex for pair in pairs for vertex in pair})
    id_of = dict(zip(vertices, IDS[spelling](chance, len(vertices)), strict=True))
    rows = []
    for a, b in ((id_of[a], id_of[b]) for a, b in pairs):
        rows += chance.choice(
            [[(a, b)], [(b, a)], [(a, b), (b, a)], [(a, b)] * 2, [(a, b), (b, a)] * 2, [(a, b), (a, a)]]
        )
    chance.shuffle(rows)
    two_mode = chance.random() < 0.1
    labels = {one: chance.choice("xyz") for one in id_of.values() if chance.random() < 0.8}
    sampling = chance.choice(
        [{"samples": 4000}, {"samples": 4000, "sampler": "uniform"}, {"epsilon": 0.2, "relative_error": 0.3}]
    )
    case = Case(
        seed,
        spelling,
        rows,
        labels if labels and not two_mode and chance.random() < 0.5 else None,
        two_mode,
        directed=not two_mode and chance.random() < 0.5,
        partitions=round(64 ** chance.random()),
        cores=chance.choice([1, 2, 2, 5, 13, 32]),
        way_in=chance.choice(["table", "table", "text", "stored", "grown"]),
        sampling={**sampling, "seed": seed, "max_samples": 8000},
    )
    if chance.random() < 0.5:
        weight_of, is_signed = chance.choice(WEIGHTS), chance.random() < 0.6
        case.weights = [weight_of(chance) * chance.choice([1, 1, -1 if is_signed else 1]) for _ in rows]
        asked = {"count_rows": True} if set(case.weights) == {1} else {"weight": "w", "signed": is_signed}
        last = "sum" if case.way_in == "grown" else "mean"  # A graph of means cannot grow.
        case.weighting = {**asked, "repeats": chance.choice(["sum", last, "max", "min"])}
    return case
