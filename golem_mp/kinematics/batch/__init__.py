"""Arrays of points, sorted by their pattern of zero and equal masses and on-shell legs."""
