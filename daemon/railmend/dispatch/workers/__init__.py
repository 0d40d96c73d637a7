"""The solver's process. It holds no truth, so it can be lost or renewed at any time."""
