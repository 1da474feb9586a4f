"""Golem95's steering files: `param.input` and the momenta in, `.out` and `.numbers` out."""
