"""The call styles of other programs, as thin layers over `Loop`. Each is a module of its own."""
