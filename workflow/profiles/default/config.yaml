# File names hash their content and files appear whole, so one that exists is valid. That replaces
# Snakemake's own bookkeeping, and topomet's lock, which dies with its process, replaces its lock.
rerun-triggers: mtime
drop-metadata: true
ignore-incomplete: true
nolock: true
scheduler: greedy
show-failed-logs: true
resources:
  downloads: 1 # one at a time, so that one rate limiter sees every request
