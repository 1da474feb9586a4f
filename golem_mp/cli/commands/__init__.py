"""One module for each command, named after it, and the exit statuses that they share.

A new module here is a new command. It has two functions:

- `register(add_parser)` adds its parser. The usual flags for digits, output and long runs are in `cli/flags.py`.
- `run(options)` returns the exit status. `LongRun` in `cli/long_runs.py` gives it workers, progress and `--resume`.
"""

ALL_WELL = 0
VALUE_LACKING = 1
BAD_INPUT = 2
INTERRUPTED = 130
PIPE_CLOSED = 141
