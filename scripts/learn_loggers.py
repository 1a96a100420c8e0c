from topomet.core.files import read_json, write_json
from topomet.engine.job import running
from topomet.jobs.calibration import write_parts
from topomet.jobs.loggers import by_targets, write_pieces
from topomet.loggers.calibration import calibrate_loggers
from topomet.loggers.learning import gain_table
from topomet.stations.network import read_network
from topomet.store.tables import write_csv
from topomet.terrain.sites import SiteFile

with running(snakemake) as job:
    network, given = read_network(job.input.network, *job.input.guides), job.params
    learnt, sets = read_json(given.frozen or job.input.calibration), {}
    for name, logged, sites in zip(given.targets, job.input.logged, job.input.sites, strict=True):
        sets[name] = calibrate_loggers(
            read_network(logged),
            network,
            learnt["interpolation"],
            SiteFile(sites).read(),
            given.qc,
            learnt.get("loggers", {}).get(name, {}) if given.frozen else None,
            f"targets.{name}.loggers",
        )
    write_parts(job.output.calibration, loggers={k: one.calibration for k, one in sets.items()})
    write_json(job.output.pieces, write_pieces(sets, given.measured, given.code))
    write_csv(job.output.gain, by_targets({k: gain_table(v.corrections) for k, v in sets.items()}))
    write_csv(job.output.flags, by_targets({name: one.flags for name, one in sets.items()}))
