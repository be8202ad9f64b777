"""What a single value means: an id, a time, or another column that is read along with the ids."""
