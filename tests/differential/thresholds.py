"""Each size at which the code takes another path, with values that a graph of a hundred edges passes."""

# These must not change any number. Whoever adds a threshold adds it here.
OF_WORK = {
    "engines.local.LocalEngine.piece_bytes": [64],
    "engines.local._TABLE_ROWS_PER_TASK": [60],
    "engines.spark.engine.SparkEngine.piece_bytes": [256],
    "graph.assembly.COMPILED_FROM_ROWS": [0],
    "graph.assembly._NAMES_PER_MESSAGE": [5],
    "graph.keeping.FILED_FROM_EDGES": [0],
    "graph.merging.BROADCAST_BYTES": [0],
    "graph.sizing._FEWEST_EDGES_PER_CORE": [1],
    "kernels.counting.cliques._WORDS_AT_ONCE": [5],
    "kernels.counting.closing._TILE_EDGES": [2, 20],
    "kernels.counting.closing._TILE_ROWS": [3],
    "kernels.counting.closing._TRIANGLES_AT_ONCE": [9],
    "kernels.counting.closing._WEDGES_AT_ONCE": [17],
    "kernels.counting.counter._EDGES_AT_ONCE": [9],
    "kernels.counting.cycles._EDGES_PER_BLOCK": [60],
    "kernels.counting.cycles._EDGES_PER_COLOUR": [70],
    "kernels.counting.cycles._WEDGES_AT_ONCE": [30],
    "kernels.counting.exchange.MESSAGE_ENTRIES": [3, 40],
    "kernels.counting.exchange._CHUNK_ENTRIES": [50],
    "kernels.counting.exchange._LARGEST_CHUNK": [0],
    "kernels.counting.grid.TASK_BYTES": [1500, 6000],
    "kernels.counting.loops.COMPILED_FROM_WEDGES": [0],
    "kernels.counting.loops.Loops.batch_entries": [5, 60],
    "kernels.counting.peeling._EDGES_AT_ONCE": [9],
    "kernels.counting.peeling._WEDGES_AT_ONCE": [1, 30],
    "measures.counting.truss.COMPILED_FROM_EDGES": [0],
    "measures.counting.truss.MOST_EDGES_IN_A_TASK": [24, 60, 300],
    "measures.counting.truss._FEW_SHED": [1],
    "measures.counting.truss._IDS_SAMPLED_FOR_A_TASK": [1],
    "measures.counting.truss._HIGHEST_LEVEL": [2],
    "kernels.counting.receiving._EDGES_PER_BATCH_ENTRY": [1],
    "kernels.counting.receiving._ENTRIES_AT_ONCE": [9],
    "kernels.counting.weighing._EDGES_AT_ONCE": [9],
    "kernels.sampling.weight_strata._ENTRIES_AT_ONCE": [20],
    "kernels.shards.weights._PIECE": [8],
    "kernels.ids.keys.KeyIndex._PIECE": [7],
    "kernels.ids.keys.KeyIndex._STEPS": [0],
    "kernels.ids.keys.KeyNumbers._TABLE_FROM_KEYS": [1],
    "kernels.shards.packing._PIECE": [16],
    "kernels.shards.ranking._FEW_CELLS": [0],
    "kernels.arrow_batches._BATCH_ROWS": [40],
    "measures.counting.edge_rows._ROWS_AT_ONCE": [30],
    "measures.counting.triangle_counts._MOST_CLASSES_COLLECTED": [0],
    "measures.passes._SEARCHES_AT_ONCE": [2000],
    "reading.fetching.direct.LARGEST_SPLIT_BYTES": [700],
    "reading.fetching.memory._TASK_BYTES": [1500],
}

# These decide which draws are made, so two runs agree only if they have the same.
OF_DRAWS = {
    "kernels.shards.ranking.VERTICES_IN_UNDIVIDED_SLOTS": [25, 60],
    "measures.catalog.pattern.MOST_NUMBER_BITS": [8],
    "measures.sampling.rounds.STEPS_PER_DRAW": [0, 0, 1],
    "measures.sampling.sampler._CHUNK": [2500],
}


def lower(thresholds, chance, patch):
    """Lowers each in half of the cases, so that both of its sides meet both sides of the others."""
    for name, values in thresholds.items():
        if chance.random() < 0.5:
            patch.setattr(f"wedgespark.{name}", chance.choice(values))
