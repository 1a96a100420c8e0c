"""The formats of results and intermediates: writing them, and opening them again."""
