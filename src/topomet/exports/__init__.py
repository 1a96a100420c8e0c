"""Finished results in the layouts of other programs. `config/exports.py` declares them."""
