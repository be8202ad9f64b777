"""The tables that join a graph to a user's own: features for each vertex or slice, and scores for pairs."""
