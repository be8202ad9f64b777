"""Numbering the wedges and paths of a shard, so that drawing one is drawing an integer."""
