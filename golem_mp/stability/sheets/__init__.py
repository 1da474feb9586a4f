"""Values on other sheets, and series round any point.

`reduction.symbolic` gives the masters' differential equations in the parameter. `ways` cuts a route into panels that
keep clear of their singular points, and `transport` carries the masters along those. At the end it reduces
as usual, or `expansion` sums the masters' local series. All of it is done at two precisions, whose distance is the
error.
"""
