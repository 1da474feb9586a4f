"""File formats, each a module or folder. `text` turns bytes into lines, and `detection` picks their reader."""
