"""The layout of a shard: packing it, looking into it, and ranking its vertices."""
