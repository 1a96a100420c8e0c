"""Choosing the stages that some variables need, and running any one of them."""
