"""The error that is meant for the user to read."""


class NightstandError(Exception):
    """Bad input or a bad situation. The message names the place, the cause and the remedy.

    The command line prints it without a traceback and exits with 2.
    """
