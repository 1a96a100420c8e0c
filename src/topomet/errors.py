"""The error that a user can put right."""


class InputError(ValueError):
    """A mistake in the user's files, settings or arguments.

    The message says where, what was found and what to do. The command line prints it without a
    traceback.
    """
