"""The error for input that the user has to correct."""


class InputError(ValueError):
    """A bad file or flag. The message says what is wrong, where, and what to do; commands exit with 2."""
