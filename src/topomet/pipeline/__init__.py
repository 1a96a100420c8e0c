"""What the Snakemake workflow needs beyond the science: keys, the plan, jobs and their costs."""
