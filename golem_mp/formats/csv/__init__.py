"""CSV with a header and one value a row."""
