"""Local jobs as forks of one process, the server, which has imported their libraries.

A new interpreter needs longer for its imports than most jobs for their work. The server is itself
a fork of the scheduler, and so starts with all that the scheduler has imported by then.
"""

import functools
import importlib
import json
import os
import runpy
import signal
import socket
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

_SUCCESS = b"0"


def start_server(at_once: bool) -> None:
    """Call this early, before there are threads. It imports `at_once`, or for its first job."""
    server = _server()
    if at_once:
        server.send(b"!")


def run_script(file: str) -> bool:
    """Run a Python script in the working folder, and say whether it succeeded."""
    ours, theirs = socket.socketpair()
    with ours, suppress(ConnectionError):  # the server or the job may have been killed
        with theirs:
            socket.send_fds(_server(), [b"!"], [theirs.fileno()])
        ours.sendall(json.dumps([str(Path.cwd()), file]).encode() + b"\n")
        return ours.recv(1) == _SUCCESS
    return False


@functools.cache
def _server() -> socket.socket:
    ours, theirs = socket.socketpair()
    _fork(_serve, theirs)
    return ours


def _fork(function: Callable[[socket.socket], None], line: socket.socket) -> None:
    """Call `function` in a new process, which is the only one to keep `line`."""
    with line:
        if not os.fork():
            _end_with(function, line)


def _end_with(function: Callable[[socket.socket], None], line: socket.socket) -> NoReturn:
    try:
        function(line)
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(0)  # never back into the parent's code. The exit status is sent over the line.


def _serve(requests: socket.socket) -> None:
    """Fork a job for each line that is sent, until the scheduler has ended."""
    _let_go_of_files(keep=requests.fileno())
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # so that no job needs to be waited for
    while (request := socket.recv_fds(requests, 1, 1))[0]:
        importlib.import_module("topomet.engine.preload")
        for line in request[1]:
            _fork(functools.partial(_run, requests), socket.socket(fileno=line))


def _run(requests: socket.socket, line: socket.socket) -> None:
    requests.close()
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    folder, file = json.loads(line.makefile().readline())
    os.chdir(folder)
    runpy.run_path(file, run_name="__main__")
    line.send(_SUCCESS)


def _let_go_of_files(keep: int) -> None:
    """The folder's lock must die with the scheduler, and its unwritten text is its own to write."""
    nothing = os.open(os.devnull, os.O_RDWR)
    for number in {int(one.name) for one in Path("/dev/fd").iterdir()} - {1, 2, keep, nothing}:
        os.dup2(nothing, number)  # closing would free a number that some object still uses
    sys.stdout, sys.stderr = (os.fdopen(number, "w", 1, closefd=False) for number in (1, 2))
