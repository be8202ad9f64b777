"""Estimating by sampling. The paper's algorithms are in `paper.py`, and all samples share their passes."""
