"""Finished results in the layouts of other programs.

Each format is a function `(source, folder)` in its own module: see `writing`.
"""
