"""What the reading tasks found besides edges, and how the driver judges and words it."""
