"""Publishing a build, and comparing, repeating and pruning its releases."""
