# topomet run CONFIG --profile slurm
# Each rule asks for its own memory, time and threads. Copy this folder to set your site's values.
executor: slurm
jobs: 100
local-cores: 2 # on the submit host: downloads, the plan and publishing
latency-wait: 60
retries: 2 # each attempt asks for more memory and time
# default-resources:
#   slurm_account: my_project
#   slurm_partition: normal
