"""What every script runs within."""

import ctypes
import datetime
import functools
import mmap
import os
import resource
import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from threadpoolctl import threadpool_limits

from topomet.core import notes
from topomet.core.errors import user_message
from topomet.core.files import atomic, leave_checksum, read_json, remove, write_json
from topomet.core.forking import allowing_forks
from topomet.engine.workspace import START, memory_of
from topomet.releases.inputs import paths_in, unchanged

# A job's threads are those of `thread_map`: BLAS must not add its own, whenever it is loaded.
os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")


@contextmanager
def running(snakemake: Any) -> Iterator[Any]:
    """The job, with `output` as a namespace of temporary paths that become real at the end.

    Its warnings and counts go to the output `notes`. An output `file` is one to publish, and is
    hashed here. The log of a job that succeeded has its time and memory, as JSON. That of a job
    that failed has the message for the user, or a traceback if the fault is ours, and then the exit
    status that the command should have.
    """
    prepare_process()
    log, started = Path(snakemake.log[0]), time.perf_counter()
    try:
        start = read_json(START)
        today = datetime.date.fromisoformat(start["today"])
        paths = paths_in(
            {name: value for name, value in snakemake.params.items() if name != "unkeyed"}
        )
        inputs = {str(path): start["inputs"][str(path)] for path in paths}
        with ExitStack() as outputs, notes.collect() as found:
            named = snakemake.output.items()
            partial = {name: outputs.enter_context(atomic(path)) for name, path in named}
            if "memo" in partial:
                outputs.enter_context(memory_of(Path(), start, partial["memo"]))
            job = {
                name: getattr(snakemake, name)
                for name in ("input", "params", "wildcards", "threads")
            }
            with unchanged(inputs), allowing_forks():
                yield SimpleNamespace(
                    output=SimpleNamespace(**partial), start=start, today=today, **job
                )
            if "file" in partial:
                leave_checksum(partial["file"], snakemake.output.file)
            if "notes" in partial:
                write_json(partial["notes"], found.as_dict())
            write_json(log, {"rule": snakemake.rule, **_cost(started)})
            for path in filter(Path.is_dir, map(Path, snakemake.output)):
                remove(path)  # a killed run's job may have finished it meanwhile
    except Exception as error:
        message = user_message(error) or traceback.format_exc()
        try:
            log.write_text(f"{message}\nExit status {getattr(error, 'exit_status', 1)}\n", "utf-8")
        except OSError:
            print(message, file=sys.stderr)
        sys.exit(1)


@functools.cache
def prepare_process() -> None:
    """Tune the threads and the memory for a job. A fork inherits all this."""
    threadpool_limits(1)
    sys.setswitchinterval(2e-4)  # a thread that leaves a short kernel should not wait for long
    with suppress(AttributeError, OSError):  # not glibc
        _tune_heap(ctypes.CDLL(None))


def _tune_heap(libc: ctypes.CDLL) -> None:
    """Spare the system from handing out, clearing and taking back memory page by page."""
    trim_threshold, top_pad, mmap_threshold, huge_pages = -1, -2, -3, 14
    libc.mallopt(mmap_threshold, 32 << 20)
    libc.mallopt(trim_threshold, 512 << 20)
    libc.mallopt(top_pad, 256 << 20)
    libc.sbrk.restype = ctypes.c_void_p
    start = libc.sbrk(0) // mmap.PAGESIZE * mmap.PAGESIZE
    bytes(30 << 20)  # makes the heap grow by its pad, which costs nothing until it is used
    libc.madvise(ctypes.c_void_p(start), ctypes.c_size_t(libc.sbrk(0) - start), huge_pages)


def _cost(started: float) -> dict[str, float]:
    usages = [resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)]
    return {
        "seconds": round(time.perf_counter() - started, 2),
        "cpu_seconds": round(sum(one.ru_utime + one.ru_stime for one in usages), 2),
        "peak_mb": max(one.ru_maxrss for one in usages) >> (20 if sys.platform == "darwin" else 10),
    }
