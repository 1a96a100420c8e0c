"""How Snakemake is driven: the build, its keys, its working folder and its costs."""
