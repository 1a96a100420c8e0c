"""What the workflow's scripts call."""
