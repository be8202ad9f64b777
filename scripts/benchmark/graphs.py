"""The benchmark's graphs, as tab-separated text."""

from __future__ import annotations

import math
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet

from wedgespark.kernels.arrays import Array, slices
from wedgespark.kernels.ids.keys import mix

Edges = Iterator[tuple[Array, Array]]
_CHUNK = 1 << 20


def rmat(scale: int, seed: int = 1) -> Edges:
    """16 * 2**scale rows with Graph500's parameters (.57, .19, .19, .05), and permuted ids."""
    random = np.random.default_rng(seed)
    renamed = random.permutation(1 << scale)
    for piece in slices(16 << scale, _CHUNK >> 3):
        src, dst = np.zeros((2, piece.stop - piece.start), np.int32)
        for _ in range(scale):
            quadrant = random.random(len(src), np.float32)
            lower = quadrant >= 0.76
            src += src + lower
            dst += dst + ((quadrant >= 0.57) ^ lower ^ (quadrant >= 0.95))
        yield renamed[src], renamed[dst]


def grid(side: int, seed: int = 1) -> Edges:
    """Like a road network: about as many edges as vertices, and a transitivity near 0.06."""
    random = np.random.default_rng(seed)
    for piece in slices(side * (side - 1), _CHUNK):
        vertices = np.arange(piece.start, piece.stop)
        vertices = vertices[vertices % side < side - 1]
        for step, chance in ((1, 0.47), (side, 0.47), (side + 1, 0.06)):
            chosen = vertices[random.random(len(vertices)) < chance]
            yield chosen, chosen + step


def uniform(vertices: int, seed: int = 1) -> Edges:
    """Random pairs, for a mean degree of 140. Triangles are rare in such a graph, and 4-cliques nearly absent."""
    random = np.random.default_rng(seed)
    for piece in slices(70 * vertices, _CHUNK):
        src, dst = random.integers(vertices, size=(2, piece.stop - piece.start))
        yield src, dst


def sparse(vertices: int, seed: int = 1) -> Edges:
    """A random tree with hubs and many leaves, in which one vertex in ten is also linked to its grandparent."""
    random = np.random.default_rng(seed)
    children = np.arange(1, vertices)
    parents = np.append(0, (children * random.random(len(children)) ** 3).astype(np.int64))
    closing = children[random.random(len(children)) < 0.1]
    yield from ((children, parents[1:]), (closing, parents[parents[closing]]))


def ratings(rows: int, seed: int = 1) -> Edges:
    """Users and items with Zipf-like popularity: on average 25 rows to a user and 250 to an item."""
    random = np.random.default_rng(seed)
    sides = [(random.permutation(rows // 25), 0.5), (random.permutation(rows // 250), 0.8)]
    for piece in slices(rows, _CHUNK):
        src, dst = (
            ids[(len(ids) * random.random(piece.stop - piece.start) ** (1 / (1 - skew))).astype(int)]
            for ids, skew in sides
        )
        yield src, dst


def star(leaves: int) -> Edges:
    """One triangle: the hub, and the only edge between two leaves."""
    yield np.array([1]), np.array([2])
    for piece in slices(leaves, _CHUNK):
        ids = np.arange(piece.start, piece.stop) + 1
        yield np.zeros_like(ids), ids


def twin_hubs(shared: int) -> Edges:
    """Two linked hubs with `shared` common neighbours, and as many triangles."""
    ids = np.arange(shared) + 2
    yield from ((np.array([0]), np.array([1])), (np.zeros_like(ids), ids), (np.ones_like(ids), ids))


@dataclass(frozen=True)
class Kronecker:
    """The tensor product of two small graphs, whose measures follow from theirs at any size."""

    first: Array  # adjacency matrices
    second: Array

    @classmethod
    def with_edges(cls, edges: int) -> Kronecker:
        factor_edges = int(np.ceil(np.sqrt(edges / 2)))
        return cls(_skewed_graph(factor_edges, seed=1), _skewed_graph(factor_edges, seed=2))

    def edges(self) -> Edges:
        size = len(self.second)
        first_src, first_dst = np.nonzero(np.triu(self.first))
        second_src, second_dst = np.nonzero(self.second)
        for piece in slices(len(first_src), max(_CHUNK // len(second_src), 1)):
            src = np.add.outer(first_src[piece] * size, second_src)
            yield src.ravel(), np.add.outer(first_dst[piece] * size, second_dst).ravel()

    def triangles_at(self, ids: Array) -> Array:
        """The closed walks of length 3 multiply, and a triangle is two of them at each of its corners."""
        first, second = (
            ((factor @ factor) * factor).sum(axis=1).astype(np.int64) for factor in (self.first, self.second)
        )
        return np.asarray(first[ids // len(second)] * second[ids % len(second)] // 2)

    def known_values(self) -> dict[str, float]:
        """Degrees multiply, and so do the closed walks of length 3, of which a triangle has 2 at each corner."""
        degrees = np.outer(self.first.sum(axis=1), self.second.sum(axis=1)).ravel()
        walks = np.outer(*(((factor @ factor) * factor).sum(axis=1) for factor in (self.first, self.second))).ravel()
        degrees, walks = degrees[degrees > 0].astype(np.int64), walks[degrees > 0].astype(np.int64)
        wedges, triangles = degrees * (degrees - 1) // 2, int(walks.sum()) // 6
        clustering = float((walks[wedges > 0] / 2 / wedges[wedges > 0]).sum())
        # A closed walk of length 4 is one of a 4-cycle's 8, or goes to and fro along an edge or a wedge.
        four_walks = math.prod(int(np.square(factor @ factor).sum()) for factor in (self.first, self.second))
        return {
            "four_cycles": (four_walks - int(degrees.sum()) - 4 * int(wedges.sum())) // 8,
            "vertices": len(degrees),
            "edges": int(degrees.sum()) // 2,
            "wedges": int(wedges.sum()),
            "triangles": triangles,
            "transitivity": 3 * triangles / int(wedges.sum()),
            "average_clustering": clustering / len(degrees),
            "average_clustering_min_degree_2": clustering / int((wedges > 0).sum()),
        }


def _skewed_graph(edges: int, seed: int) -> Array:
    """A simple graph of exactly that many edges: power-law weights, and communities of 16 for triangles."""
    random = np.random.default_rng(seed)
    size = max(edges // 6, 32)
    weights = random.permutation(np.arange(1, size + 1) ** -0.5)
    community = np.arange(size) // 16
    chances = np.outer(weights, weights) * np.where(community[:, None] == community, size / 8, 1)
    src, dst = np.triu_indices(size, 1)
    chosen = random.choice(len(src), edges, replace=False, p=chances[src, dst] / chances[src, dst].sum())
    matrix = np.zeros((size, size))
    matrix[src[chosen], dst[chosen]] = matrix[dst[chosen], src[chosen]] = 1
    return matrix


def spread_over_64_bits(ids: Array) -> pa.Array:
    return pa.array(mix(ids.astype(np.uint64) + np.uint64(1)).view(np.int64))


def as_names(ids: Array) -> pa.Array:
    return pc.binary_join_element_wise("user_", pa.array(ids).cast(pa.string()), "")


def as_addresses(ids: Array) -> pa.Array:
    """Names of 42 characters: 0x and 40 hexadecimal digits."""
    words = np.stack([mix(3 * ids.astype(np.uint64) + np.uint64(part)) for part in (1, 2, 3)], axis=1)
    digits = np.frombuffer(words.view(np.uint8)[:, :20].tobytes().hex().encode(), "S40")
    return pc.binary_join_element_wise("0x", pa.array(digits).cast(pa.string()), "")


def write(path: Path, edges: Iterable[tuple[Array, ...]], spell: Callable[[Array], pa.Array] = pa.array) -> None:
    options = pyarrow.csv.WriteOptions(include_header=False, delimiter="\t", quoting_style="none", batch_size=1 << 16)
    partial_path = path.with_suffix(".partial")
    with open(partial_path, "wb") as file:
        for columns in edges:
            pyarrow.csv.write_csv(pa.table({str(at): spell(one) for at, one in enumerate(columns)}), file, options)
    partial_path.rename(path)


def write_timed(path: Path, edges: Edges, days: int, seed: int = 1) -> None:
    """Each row gets a random second of so many days from 2024-01-01."""
    random, first = np.random.default_rng(seed), 1_704_067_200
    write(path, ((src, dst, first + random.integers(days * 86_400, size=len(src))) for src, dst in edges))


def write_amounts(path: Path, edges: Edges, seed: int = 1) -> None:
    """Each row gets an amount in cents, most of them between 1 and 1,000."""
    random = np.random.default_rng(seed)
    write(path, ((src, dst, np.ceil(100 * random.lognormal(3.5, 1.8, len(src))) / 100) for src, dst in edges))


def write_parquet(path: Path, text: Path) -> None:
    names = pyarrow.csv.ReadOptions(column_names=["src", "dst"])
    rows = pyarrow.csv.read_csv(text, names, pyarrow.csv.ParseOptions(delimiter="\t"))
    pyarrow.parquet.write_table(rows, path.with_suffix(".partial"))
    path.with_suffix(".partial").rename(path)


def write_product(path: Path, product: Kronecker) -> None:
    """Writes a Kronecker product as Parquet. Its differences repeat, so a billion edges take little room."""
    schema, partial_path = pa.schema({"src": pa.int64(), "dst": pa.int64()}), path.with_suffix(".partial")
    packing: dict[str, Any] = {"use_dictionary": False, "column_encoding": "DELTA_BINARY_PACKED", "compression": "none"}
    with pyarrow.parquet.ParquetWriter(partial_path, schema, **packing) as writer:
        for ends in product.edges():
            writer.write_table(pa.table(list(ends), schema=schema))
    partial_path.rename(path)


def write_parts(folder: Path, text: Path, count: int) -> None:
    """The same lines in so many files."""
    content, partial_folder = text.read_bytes(), folder.with_suffix(".partial")
    cuts = [0, *(content.index(b"\n", len(content) * at // count) + 1 for at in range(1, count)), len(content)]
    partial_folder.mkdir(exist_ok=True)
    for number, (start, end) in enumerate(pairwise(cuts)):
        (partial_folder / f"part-{number:05}.txt").write_bytes(content[start:end])
    partial_folder.rename(folder)


def ensure(folder: Path, name: str) -> Path:
    """Makes a graph if need be, such as rmat-22, rmat-22-wide, rmat-22-30days, rmat-22.parquet or rmat-22.20files."""
    path = folder / (name if "." in name else f"{name}.txt")
    if path.exists():
        return path
    folder.mkdir(parents=True, exist_ok=True)
    if path.suffix == ".parquet" and name.startswith("kronecker"):
        write_product(path, Kronecker.with_edges(int(path.stem.partition("-")[2])))
    elif path.suffix == ".parquet":
        write_parquet(path, ensure(folder, path.stem))
    elif path.suffix.endswith("files"):
        write_parts(path, ensure(folder, path.stem), int(path.suffix[1:].removesuffix("files")))
    elif path.suffix == ".prepared":
        command = [sys.executable, "-m", "wedgespark", "prepare", str(ensure(folder, path.stem)), "--output", str(path)]
        subprocess.run(command, check=True, capture_output=True)
    else:
        kind, size, variant = [*name.split("-"), ""][:3]
        makers: dict[str, Callable[[int], Edges]] = {
            "rmat": rmat,
            "grid": grid,
            "uniform": uniform,
            "sparse": sparse,
            "ratings": ratings,
            "star": star,
            "twins": twin_hubs,
            "kronecker": lambda edges: Kronecker.with_edges(edges).edges(),
        }
        if variant.endswith("days"):
            write_timed(path, makers[kind](int(size)), int(variant.removesuffix("days")))
        elif variant == "amounts":
            write_amounts(path, makers[kind](int(size)))
        elif variant == "more":  # a hundredth as many rows again
            write(path, ((src[::100], dst[::100]) for src, dst in rmat(int(size), seed=2)))
        else:
            spellings = {"wide": spread_over_64_bits, "names": as_names, "addresses": as_addresses, "": pa.array}
            write(path, makers[kind](int(size)), spellings[variant])
    return path
