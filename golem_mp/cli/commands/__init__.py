"""One module for each command, named after it. Its `register(add_parser)` adds the command's parser."""
