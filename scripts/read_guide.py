from topomet.core.parts import Guide, parts
from topomet.engine.job import running
from topomet.interpolation.guides import read_guide
from topomet.stations.network import write_network

with running(snakemake) as job:
    guide = parts(Guide)[job.wildcards.guide]
    write_network(read_guide(guide, job.params.settings), job.output.data)
