"""Exact counting inside one task: what shards send each other, and the loops that find the patterns."""
