"""The fields of a summary. Each that holds an estimate declares its measure, and nothing else lists them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any

from wedgespark.measures.options import SLACK
from wedgespark.results import rules
from wedgespark.results.rules import Measure, as_share, relative
from wedgespark.stats.estimate import Estimate

FORMAT_VERSION = 1
COUNTS = ("vertices", "edges", "wedges")

# A degree bin and a group have the same three measures. Their triangles are those with at least one corner in the set.
_SetTransitivity = Annotated[Estimate, Measure("transitivity", bounds=rules.set_transitivity_bounds)]
_SetClustering = Annotated[Estimate, Measure("average clustering")]
_SetTriangles = Annotated[
    Estimate,
    Measure(
        "triangles",
        is_count=True,
        bounds=lambda which, certain: (0, min(certain.wedges_of_set(which), certain.triangles[1])),
        target=lambda _, which, certain, options: options.epsilon * certain.wedges_of_set(which),
    ),
]


@dataclass(frozen=True)
class Run:
    inputs: tuple[str, ...]
    options: Mapping[str, Any]
    seed: int
    versions: Mapping[str, str]
    seconds: Mapping[str, float]
    finished: str
    kernels: str | None = None  # Exact counting ran with numba, numpy, or numba+numpy where the workers differ.


@dataclass(frozen=True)
class GraphCounts:
    """Exact counts. rows = self_loops + duplicates + edges; bad rows are counted apart."""

    rows: int
    self_loops: int
    duplicates: int
    bad_rows: int
    vertices: int
    edges: int
    wedges: int
    max_degree: int
    mutual_edges: int
    left_vertices: int | None = None  # Only a two-mode graph has sides.
    right_vertices: int | None = None


@dataclass(frozen=True)
class DegreeBin:
    min_degree: int
    max_degree: int
    vertices: int
    wedges: int
    transitivity: _SetTransitivity
    average_clustering: _SetClustering
    triangles: _SetTriangles


@dataclass(frozen=True)
class Group:
    group: str | int | None
    vertices: int
    wedges: int
    transitivity: _SetTransitivity
    average_clustering: _SetClustering
    triangles: _SetTriangles


@dataclass(frozen=True)
class Directed:
    wedges: Mapping[str, int]
    triangles: Annotated[
        Mapping[str, Estimate],
        Measure("triangles", is_count=True, bounds=rules.directed_bounds, target=rules.directed_target),
    ]
    closures: Annotated[
        Mapping[str, Mapping[str, Estimate]],
        Measure("closure", bounds=rules.directed_bounds, target=rules.directed_target),
    ]


@dataclass(frozen=True)
class Quads:
    """The patterns of four vertices. Only the counts in `induced` are induced: a 4-clique holds three 4-cycles."""

    four_cycles: Annotated[
        Estimate,
        Measure(
            "4-cycles",
            "Rings of four vertices, whatever other links they have.",
            is_count=True,
            bounds=lambda _, certain: (3 * certain.fewest_cliques, certain.most_cycles),
            target=relative(1),
            two_mode_title="butterflies (4-cycles)",
            two_mode_meaning="Two vertices on each side that are all linked across.",
        ),
    ]
    four_cliques: Annotated[
        Estimate,
        Measure(
            "4-cliques",
            "Sets of four vertices that are all linked to each other.",
            is_count=True,
            bounds=lambda _, certain: (0, certain.most_cycles / 3),
            target=relative(SLACK),
        ),
    ]
    three_paths: Annotated[
        Estimate, Measure("3-paths", "Paths of three edges through four vertices.", is_count=True, target=relative(1))
    ]
    cycle_closure: Annotated[
        Estimate, Measure("cycle closure", "The share of the 3-paths whose ends are linked, which closes a 4-cycle.")
    ]
    induced: Annotated[
        Mapping[str, Estimate] | None,
        Measure("induced patterns", is_count=True, bounds=rules.induced_bounds, target=relative(SLACK)),
    ] = None


@dataclass(frozen=True)
class Weighted:
    total_weight: float  # Like the measures, it takes the absolute value of each merged weight.
    average_clustering: Annotated[
        Estimate,
        Measure(
            "weighted clustering",
            "The share of a vertex's strength that lies in closed wedges, averaged over all vertices (Barrat's).",
            bounds=lambda _, certain: (0, certain.centers / max(certain.vertices, 1)),
        ),
    ]
    transitivity: Annotated[
        Estimate,
        Measure(
            "weighted transitivity",
            "The closed share of wedges, when each is worth the mean of its two weights (Opsahl and Panzarasa's).",
        ),
    ]


@dataclass(frozen=True)
class Signed:
    positive_edges: int
    negative_edges: int
    neutral_edges: int
    triangles: Annotated[
        Mapping[str, Estimate],
        Measure(
            "triangles", is_count=True, bounds=lambda _, certain: (0, certain.triangles[1]), target=relative(SLACK)
        ),
    ]
    balance: Annotated[
        Estimate, Measure("balance", "The share of the signed triangles that have an even number of negative edges.")
    ]
    balance_by_chance: float


@dataclass(frozen=True)
class ChanceBin:
    min_degree: int
    max_degree: int
    transitivity: float
    average_clustering: float


@dataclass(frozen=True)
class Chance:
    """What a random graph with the same degrees is expected to have. These are a model's numbers, and no estimates."""

    triangles: float
    transitivity: float
    average_clustering: float
    degree_bins: tuple[ChanceBin, ...]
    four_cycles: float | None


# Each of these sections is named for the scope of its measures, and is None unless they were asked for.
SECTIONS: Mapping[str, type] = {"quads": Quads, "weighted": Weighted, "signed": Signed}


@dataclass(frozen=True)
class DegreeCount:
    degree: int
    vertices: int


@dataclass(frozen=True)
class DegreeRatio:
    """How many of the triangles seen have min_ratio <= highest degree / lowest degree < max_ratio."""

    min_ratio: int
    max_ratio: int
    triangles: int


@dataclass(frozen=True, repr=False)
class Figures:
    run: Run = field(compare=False)
    graph: GraphCounts
    triangles: Annotated[
        Estimate,
        Measure(
            "triangles",
            "Sets of three vertices that are all linked to each other.",
            is_count=True,
            bounds=lambda _, certain: certain.triangles,
            target=rules.headline_target,
        ),
    ]
    transitivity: Annotated[
        Estimate,
        Measure(
            "transitivity",
            "The share of wedges (paths of two edges) whose ends are linked too.",
            bounds=lambda _, certain: as_share(certain.triangles, certain.wedges / 3),
            target=rules.headline_target,
        ),
    ]
    average_clustering: Annotated[
        Estimate,
        Measure(
            "average clustering",
            "The share of a vertex's pairs of neighbours that are linked, averaged over all vertices.",
            bounds=lambda _, certain: as_share(certain.clustering_sum, certain.vertices),
        ),
    ]
    average_clustering_min_degree_2: Annotated[
        Estimate,
        Measure(
            "average clustering, degree 2+",
            "The same average, without the vertices that have fewer than two neighbours.",
            bounds=lambda _, certain: as_share(certain.clustering_sum, certain.centers),
        ),
    ]
    degree_bins: tuple[DegreeBin, ...]
    directed: Directed | None
    groups: tuple[Group, ...] | None
    degree_distribution: tuple[DegreeCount, ...]
    degree_ratios: tuple[DegreeRatio, ...]
    format_version: int = FORMAT_VERSION
    warnings: tuple[str, ...] = field(default=(), compare=False)
    quads: Quads | None = None
    side_degrees: Mapping[str, tuple[DegreeCount, ...]] | None = None
    weighted: Weighted | None = None
    signed: Signed | None = None
    chance: Chance | None = field(default=None, compare=False)  # Only a summary of an earlier release lacks it.
