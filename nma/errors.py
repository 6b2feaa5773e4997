"""The errors that nma-planner raises on purpose. Their messages are written for the user."""


class NmaError(Exception):
    """Anything that the command line reports without a traceback."""


class InputError(NmaError):
    """Bad settings or data. The message names the file, the place and the remedy."""


class DataNotOutError(InputError):
    """The data is sound but ends before the month asked for, so a later attempt may succeed."""


class SolverError(NmaError):
    """A program was not solved to optimality, or its results contradict each other."""


class StorageError(NmaError):
    """The output folder cannot be written, or another run holds it."""
