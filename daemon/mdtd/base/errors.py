"""Failures that a user can act on. The command line prints them without a traceback."""


class MdtdError(Exception):
    """Something failed at run time. Each argument is one line of the message."""

    exit_status = 1


class InputError(MdtdError):
    """A file or an argument is wrong."""

    exit_status = 2
