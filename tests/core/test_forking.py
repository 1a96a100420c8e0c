"""Work that is shared among forks gives what a plain loop gives."""

import multiprocessing
import os
import signal

import pytest

from topomet.core import notes
from topomet.core.errors import InputError
from topomet.core.forking import allowing_forks, fork_map


@pytest.fixture
def meeting():
    """Lets the first two items go on only once two processes have taken one each."""
    with allowing_forks():
        yield multiprocessing.get_context("fork").Barrier(2, timeout=20)


@pytest.mark.parametrize("count", [2, 7, 600])
def test_two_processes_share_the_items_and_their_notes_come_in_order(meeting, count):
    def work(item):
        if item < 2:
            meeting.wait()
        notes.warn(f"Item {item}.")
        notes.count("items", 1)
        return item**2, os.getpid()

    with notes.collect() as found:
        squares, processes = zip(*fork_map(work, range(count), 2), strict=True)
    assert squares == tuple(item**2 for item in range(count))
    assert len(set(processes)) == 2
    assert found.warnings == [f"Item {item}." for item in range(count)]
    assert found.counts == {"items": count}


def test_the_first_error_is_raised_whichever_process_met_it():
    def work(item):
        if item >= 3:
            raise InputError(f"Item {item} is wrong.")

    with allowing_forks(), pytest.raises(InputError, match="Item 3"):
        fork_map(work, range(10), 3)


@pytest.mark.parametrize("mishap", ["is killed", "cannot send"])
def test_what_a_fork_loses_is_done_again_and_counted_once(meeting, mishap):
    parent, met = os.getpid(), []

    def work(item):
        if not met:
            met.append(meeting.wait())
        notes.count("items", 1)
        if os.getpid() != parent and mishap == "is killed":
            os.kill(os.getpid(), signal.SIGKILL)
        return lambda: item  # which pickle refuses

    with notes.collect() as found:
        assert [one() for one in fork_map(work, range(4), 2)] == [0, 1, 2, 3]
    assert found.counts == {"items": 4}


def test_without_room_for_a_fork_the_work_is_still_done(monkeypatch):
    def refuse():
        raise BlockingIOError

    monkeypatch.setattr(os, "fork", refuse)
    with allowing_forks():
        assert fork_map(abs, [-1, -2, -3], 2) == [1, 2, 3]


def test_a_users_own_program_is_never_forked(monkeypatch):
    monkeypatch.delattr(os, "fork")
    assert fork_map(abs, [-1, -2, -3], 2) == [1, 2, 3]
