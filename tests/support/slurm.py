"""A real one-node SLURM on loopback, with its own configuration, key and ports."""

import getpass
import os
import shutil
import socket
import subprocess
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

_SEARCH = f"{os.environ['PATH']}:/usr/sbin"
_CLIENTS = ("sbatch", "srun", "squeue", "scancel", "sinfo", "scontrol", "sacct", "sacctmgr")
_CONFIGURATION = """\
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
JobCompType=jobcomp/filetxt
JobCompLoc={folder}/finished.txt
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
MinJobAge=900
NodeName={host} NodeAddr=127.0.0.1 CPUs=8 RealMemory=32000
PartitionName=all Nodes=ALL Default=YES MaxTime=INFINITE State=UP
"""


@contextmanager
def one_node_cluster():
    """Yields the environment that reaches the cluster, and the file of its finished jobs."""
    if not all(shutil.which(name, path=_SEARCH) for name in ("slurmctld", "slurmd", "munged")):
        pytest.skip("SLURM is absent: Debian has it in slurmctld, slurmd, slurm-client and munge")
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        folder.chmod(0o755)
        environment = _configure(folder)
        munge = [f"--{name}-file={folder}/munge.{name}" for name in ("key", "pid", "seed", "log")]
        munge += ["--foreground", "--force", f"--socket={folder}/munge.socket"]
        log = stack.enter_context((folder / "daemons.log").open("w"))
        for name, *arguments in (["munged", *munge], ["slurmctld", "-D"], ["slurmd", "-D"]):
            program = [shutil.which(name, path=_SEARCH), *arguments]
            own = environment | {"SLURM_CONF": str(folder / "slurm.conf")}
            daemon = subprocess.Popen(program, env=own, stdout=log, stderr=log)
            stack.enter_context(daemon)
            stack.callback(daemon.terminate)
            _wait_for((folder / "munge.socket").exists, folder)
        ask = {"args": ["sinfo", "-h", "-o", "%T"], "env": environment, "capture_output": True}
        _wait_for(lambda: subprocess.run(**ask).stdout.strip() == b"idle", folder)
        yield environment, folder / "finished.txt"


def _configure(folder):
    for name in ("state", "spool", "bin"):
        (folder / name).mkdir()
    (folder / "munge.key").write_bytes(os.urandom(128))
    (folder / "munge.key").chmod(0o600)
    with socket.create_server(("127.0.0.1", 0)) as a, socket.create_server(("127.0.0.1", 0)) as b:
        ports = a.getsockname()[1], b.getsockname()[1]
    names = {"host": socket.gethostname().split(".")[0], "user": getpass.getuser()}
    (folder / "slurm.conf").write_text(_CONFIGURATION.format(folder=folder, ports=ports, **names))
    (folder / "cgroup.conf").write_text("CgroupPlugin=cgroup/v1\n")
    # Snakemake drops SLURM_CONF, so wrappers keep every client on this cluster and off any other.
    for name in _CLIENTS:
        wrapper = folder / "bin" / name
        real = shutil.which(name, path=_SEARCH)
        wrapper.write_text(f'#!/bin/sh\nSLURM_CONF={folder}/slurm.conf exec {real} "$@"\n')
        wrapper.chmod(0o755)
    return os.environ | {"PATH": f"{folder}/bin:{os.environ['PATH']}"}


def _wait_for(ready, folder):
    deadline = time.monotonic() + 90
    while not ready():
        assert time.monotonic() < deadline, (folder / "daemons.log").read_text()
        time.sleep(0.3)
