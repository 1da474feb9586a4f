"""Number backends, error tracking, the dilogarithm, quadrature and Laurent series. No physics."""
