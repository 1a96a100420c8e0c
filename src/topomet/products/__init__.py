"""Finished datasets: how they are written, published, checked and used."""
