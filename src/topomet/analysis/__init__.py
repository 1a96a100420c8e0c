"""Parts and summaries of a finished dataset."""
