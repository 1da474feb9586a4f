"""Indicators, error estimates and re-evaluation. The only place that chooses a precision."""
