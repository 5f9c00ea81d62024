"""The errors that hublab raises. Each also derives from the built-in that fits."""


class HublabError(Exception):
    """The base of every error that hublab raises.

    A file that cannot be opened or written raises Python's own `OSError` instead.
    """


class GraphError(HublabError, ValueError):
    """The input is not a graph that can be labelled.

    A negative weight and a missing node id are examples.
    """


class FormatError(HublabError, ValueError):
    """A file is malformed, ambiguous or damaged, or a format cannot hold the data.

    The message names the file and, in a text file, the line.
    """


class OptionError(HublabError, ValueError):
    """An argument has a value that the call cannot take."""


class VerificationError(HublabError, ValueError):
    """Labels or a certificate failed their check."""


class UnknownNode(HublabError, KeyError):
    """A node id is not in the graph."""

    def __str__(self) -> str:
        # KeyError would show the message in quotes, as if it were the key.
        return str(self.args[0]) if self.args else ""


# With MemoryError second, Dask could not rebuild this error on its way back from a worker.
class TooLarge(MemoryError, HublabError):
    """The work needs more memory than is at hand, or passes a documented limit."""


class MissingExtra(HublabError, ImportError):
    """An optional dependency is not installed.

    The message has the command that installs it.
    """
