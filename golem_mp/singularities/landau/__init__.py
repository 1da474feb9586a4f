"""The Landau equations: solved and classified at a point (`analysis`), and along a path (`zeros`)."""
