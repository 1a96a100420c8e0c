"""What every script runs within."""

import json
import os
import resource
import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from threadpoolctl import threadpool_limits

from topomet import notes
from topomet.errors import user_message
from topomet.files import atomic

# A job's threads are those of `thread_map`: BLAS must not add its own, whenever it is loaded.
os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")


@contextmanager
def running(snakemake: Any) -> Iterator[Any]:
    """The job, with `output` as a namespace of temporary paths that become real at the end.

    The log of a job that succeeded is JSON: its warnings, counts, time and memory. It is written
    before the outputs appear, so that whatever exists has its notes. The log of a job that failed
    is the message for the user, or a traceback if the fault is ours.
    """
    threadpool_limits(1)
    log, started = Path(snakemake.log[0]), time.perf_counter()
    try:
        with ExitStack() as outputs, notes.collect() as found:
            named = snakemake.output.items()
            partial = {name: outputs.enter_context(atomic(path)) for name, path in named}
            given = ("input", "params", "wildcards", "threads")
            job = {name: getattr(snakemake, name) for name in given}
            yield SimpleNamespace(output=SimpleNamespace(**partial), **job)
            usage = resource.getrusage(resource.RUSAGE_SELF)
            cost = {
                "seconds": round(time.perf_counter() - started, 2),
                "cpu_seconds": round(usage.ru_utime + usage.ru_stime, 2),
                "peak_mb": usage.ru_maxrss >> (20 if sys.platform == "darwin" else 10),
            }
            record = {"rule": snakemake.rule, **found.as_dict(), **cost}
            log.write_text(json.dumps(record, ensure_ascii=False, indent=1), "utf-8")
    except Exception as error:
        message = user_message(error) or traceback.format_exc()
        try:
            log.write_text(message + "\n", "utf-8")
        except OSError:
            print(message, file=sys.stderr)
        sys.exit(1)
