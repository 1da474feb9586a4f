"""What users compute with momenta: products, spinors, polarisation vectors and phase-space points."""
