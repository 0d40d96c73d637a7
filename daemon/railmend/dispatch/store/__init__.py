"""A day on disk, in SQLite. The format is a promise: change it only with a new `FORMAT` that still reads the old."""
