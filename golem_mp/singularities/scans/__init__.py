"""Values along a path, over a map, or on the way into a singularity. `scan` holds what users call."""
