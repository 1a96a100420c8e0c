"""The typed configuration. Every job imports it, so it imports no scientific library."""
