import logging
import threading

from topomet.core import notes
from topomet.core.parallel import thread_map


def test_overlapping_collectors_keep_to_their_own_threads(caplog):
    both, heard = threading.Barrier(2), {}

    def work(name):
        with notes.collect() as heard[name]:
            both.wait()
            list(thread_map(notes.warn, [name] * 3, 2))
            both.wait()

    threads = [threading.Thread(target=work, args=[name]) for name in "ab"]
    with caplog.at_level(logging.INFO):
        for action in (threading.Thread.start, threading.Thread.join):
            list(map(action, threads))
        notes.warn("afterwards")
    assert {name: found.warnings for name, found in heard.items()} == {"a": ["a"], "b": ["b"]}
    assert caplog.messages == ["afterwards"]
