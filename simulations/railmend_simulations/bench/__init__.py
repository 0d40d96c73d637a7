"""Benchmarks. Each mode measures, has the checker judge every plan, and returns a `Report`."""
