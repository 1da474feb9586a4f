"""The demos of Golem95, as tutorials. `golem-mp demo NAME` runs one, and each module is written to be read."""
