"""Generators, replay and benchmarks behind the `railmend` command. These modules are internal."""
