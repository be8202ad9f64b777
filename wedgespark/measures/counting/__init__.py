"""Exact counting of a whole graph: the shuffles around the kernels of `kernels/counting/`."""
