"""`python -m golem_mp` is the `golem-mp` command."""

import sys

from golem_mp.cli import main

if __name__ == "__main__":
    sys.exit(main())
