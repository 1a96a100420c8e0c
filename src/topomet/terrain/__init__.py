"""Elevation models, what follows from them, and the targets that lie on them."""
