"""COLLIER and LoopTools, run over `golem-mp points` and judged by `golem-mp compare`."""
