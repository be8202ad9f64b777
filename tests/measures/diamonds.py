"""The command, with a measure added by the recipe in docs/method.md. A diamond is two triangles on one edge."""

import sys

import numpy as np

from wedgespark.kernels.arrays import pair_count
from wedgespark.kernels.sampling.quad_strata import ThreePaths
from wedgespark.measures import catalog, passes
from wedgespark.measures.catalog.pattern import Pattern
from wedgespark.measures.counting import edge_rows, shuffles
from wedgespark.stats.estimate import exact, scaled


class Diamonds(Pattern):
    name, title = "diamonds", "diamonds"
    meaning = "Pairs of triangles that share an edge."

    def numberings(self, graph, options):
        return [ThreePaths()]

    def plan(self, search):
        graph, options = search.graph, search.options

        def sample():
            hits = search.hits(self.name, ThreePaths(), passes.Check(_across, 2), lambda _: options.relative_error, 4)
            return scaled((yield from hits.run(options.delta)), 1, 2)

        def count():
            on_edges = graph.engine.from_table(edge_rows.edge_triangles(graph))["triangles"].to_numpy()
            return exact(int(pair_count(on_edges).sum()))

        found = yield from search.sampled_or_counted(sample(), lambda: shuffles.wedges_to_check(graph), count)
        return {self.name: found}


def _across(graph, paths):
    """Two 3-paths of a diamond have the shared edge in their middle."""
    far, exists = yield passes.stepping(graph, paths.left, paths.details)
    at = np.flatnonzero(exists & (far != paths.center) & (far != paths.right))
    one, other = np.concatenate([far[at], paths.right[at]]), np.concatenate([paths.center[at], paths.left[at]])
    is_linked = yield passes.linking(graph, one, other)
    return [at[is_linked.reshape(2, -1).all(axis=0)]]


if __name__ == "__main__":
    catalog.MEASURES += (Diamonds(),)
    from wedgespark.cli.main import main

    sys.exit(main(sys.argv[1:]))
