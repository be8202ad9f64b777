"""A file for each format, named as for --format. `reading.descriptions.format` has their interface."""
