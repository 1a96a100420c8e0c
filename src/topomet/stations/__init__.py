"""Station networks: the dataset, and how it is read, merged and checked."""
