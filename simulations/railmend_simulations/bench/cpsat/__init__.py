"""CP-SAT as a rival to the engine, on the same model. It needs the `bench` extra, and the product never uses it."""
