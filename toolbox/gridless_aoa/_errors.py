"""The errors that the toolbox raises."""


class Error(Exception):
    """Base of every error that the toolbox raises on purpose."""


class InputError(Error, ValueError):
    """The data, the array or an option cannot be used. The message gives cause and remedy."""


class PluginError(Error):
    """A plugin is unknown, not installed, unlicensed or broken."""


class SolverError(Error):
    """A solver ended without a usable answer."""
