"""The report of a build, and plots of its results."""
