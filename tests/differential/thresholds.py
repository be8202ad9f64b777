"""Each size at which the code takes another path, with values that a graph of a hundred edges passes."""

# These must not change any number. Whoever adds a threshold adds it here.
OF_WORK = {
    "engines.local.LocalEngine.piece_bytes": [64],
    "engines.local._TABLE_ROWS_PER_TASK": [60],
    "engines.spark.engine.SparkEngine.piece_bytes": [256],
    "graph.assembly._NAMES_PER_MESSAGE": [5],
    "graph.keeping.COPIED_FROM_EDGES": [0],
    "graph.merging.BROADCAST_BYTES": [0],
    "kernels.closing._TILE_EDGES": [2, 20],
    "kernels.closing._TILE_ROWS": [3],
    "kernels.closing._TRIANGLES_AT_ONCE": [9],
    "kernels.closing._WEDGES_AT_ONCE": [17],
    "kernels.cycles._WEDGES_AT_ONCE": [30],
    "kernels.exchange.MESSAGE_ENTRIES": [3, 40],
    "kernels.exchange._ENTRIES_AT_ONCE": [50],
    "kernels.keys.KeyIndex._PIECE": [7],
    "kernels.keys.KeyIndex._STEPS": [0],
    "kernels.keys.Numbers._TABLE_FROM_KEYS": [1],
    "kernels.loops.COMPILED_FROM_WEDGES": [0],
    "kernels.loops.Loops.batch_entries": [5, 60],
    "kernels.packing._PIECE": [16],
    "kernels.ranking._FEW_SLOTS": [0],
    "kernels.tables._BATCH_ROWS": [40],
    "measures.exact_quads._EDGES_PER_BLOCK": [60],
    "measures.exact_tables._ROWS_AT_ONCE": [30],
    "measures.passes._SEARCHES_AT_ONCE": [2000],
    "reading.fetching.direct.LARGEST_SPLIT_BYTES": [700],
    "reading.fetching.memory._TASK_BYTES": [1500],
}

# These decide which draws are made, so two runs agree only if they have the same.
OF_DRAWS = {
    "measures.quads.MOST_NUMBER_BITS": [8],
    "measures.rounds.STEPS_PER_DRAW": [0, 0, 1],
    "measures.sampling._CHUNK": [2500],
}


def lower(thresholds, chance, patch):
    """Lowers each in half of the cases, so that both of its sides meet both sides of the others."""
    for name, values in thresholds.items():
        if chance.random() < 0.5:
            patch.setattr(f"wedgespark.{name}", chance.choice(values))
