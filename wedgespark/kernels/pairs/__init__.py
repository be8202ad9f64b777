"""Common neighbours of pairs of vertices, without a row for any wedge."""
