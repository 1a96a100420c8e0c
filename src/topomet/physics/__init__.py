"""Pure array functions: no files, no configuration."""
