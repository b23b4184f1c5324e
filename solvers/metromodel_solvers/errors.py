"""The one family of errors. Inconsistent data and unbounded sets are results, not errors."""


class MetromodelError(Exception):
    """Base of every error that metromodel raises on purpose."""


class InputError(MetromodelError, ValueError):
    """Bad input. The message names the argument, or the file, line and column."""


class SolverUnavailableError(InputError):
    """The solver asked for is missing, or cannot take this kind of program."""


class SolverError(MetromodelError):
    """A computation failed on good input, and nothing could take over."""
