"""The errors that a user can put right."""

import errno
import os

DISK_FULL = "The disk is full.\nFree some space and run the same command: finished work is kept."
RECALIBRATE = "To learn it again, use `topomet refresh --recalibrate`, or leave out `calibration`."


class InputError(ValueError):
    """A mistake in the user's files, settings or arguments.

    The message says where, what was found and what to do. The command line prints it without a
    traceback.
    """

    exit_status = 1


class RecordShrank(InputError):
    """A refresh would lose much of the record, and was not told to accept that."""

    exit_status = 4


def user_message(error: BaseException) -> str | None:
    """What to tell the user, if the error is theirs to put right."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError) or "can't start new thread" in str(error):
        return "Memory ran out.\nAllow more, use fewer `--cores`, or lower `output.tile_size`."
    # HDF5, Arrow and GDAL report the system's error as text.
    if any(os.strerror(code) in str(error) for code in (errno.ENOSPC, errno.EDQUOT)):
        return DISK_FULL
    if isinstance(error, RuntimeError) and "NetCDF: HDF error" in str(error):
        return "A NetCDF file failed, most likely on a full disk.\nFree space, and run again."
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}.\nCheck the path and its permissions."
    return None
