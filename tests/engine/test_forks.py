"""Jobs as forks: each is a process of its own, and none outlives its use."""

import subprocess
import sys
import textwrap

JOBS = {
    "succeeds": "import os; print(os.path.basename(os.getcwd())); os.environ['LEFT'] = 'behind'",
    "starts afresh": "import os; assert 'LEFT' not in os.environ",
    "sees how a program ends": "import subprocess; assert subprocess.call(['false']) == 1",
    "exits": "raise SystemExit(1)",
    "raises": "1 / 0",
    "is killed": "import os; os.kill(os.getpid(), 9)",
    "holds no lock": """
import glob, os
assert not any(os.path.realpath(one).endswith('lock') for one in glob.glob('/dev/fd/*'))
""",
}
SCHEDULER = """
    import os, pathlib, sys
    from topomet.engine import forks
    lock = open("lock", "w")
    print("unwritten", end=" ")
    forks.start_server(at_once=True)
    os.mkdir("work"); os.chdir("work")
    ended = []
    for job in sys.argv[1:]:
        pathlib.Path("job.py").write_text(job)
        ended.append(forks.run_script("job.py"))
    print(*ended)
"""


def test_the_scheduler_learns_how_each_job_ended_and_the_server_ends_with_it(tmp_path):
    command = [sys.executable, "-c", textwrap.dedent(SCHEDULER), *JOBS.values()]
    # The server shares these pipes, so this returns only once it has ended.
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert done.stdout.count("unwritten") == done.stdout.count("work\n") == 1
    assert done.stdout.endswith("True True True False False False True\n")
    assert "ZeroDivisionError" in done.stderr
