"""Reference values, sweeps and benchmarks. Not part of the installed package."""
