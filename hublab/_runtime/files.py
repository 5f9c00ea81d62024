"""Write a file whole or not at all. Pipes, devices and redirections are written to as they are."""

import errno
import os
import re
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

from hublab._runtime.permissions import copy_permissions

StrPath = str | os.PathLike[str]

# `replacing` knows this name on every system.
STANDARD_OUTPUT = "/dev/stdout"

_DESCRIPTOR = re.compile(r"(?:/dev|/proc/(?P<process>\d+)(?:/task/\d+)?)/fd/(?P<number>\d+)")
_MOST_LINKS = 40  # as Linux follows
_NEW_FILE_MODE = 0o666  # less the umask, as `open` gives
_CANNOT_REPLACE = (
    "the file cannot be replaced while it is another user's, or on Windows while it is open or mapped; "
    "save under another name, or load it with mmap=False"
)


def expanded(path: StrPath) -> str:
    """The path as text, with a leading ~ as the home folder."""
    return os.path.expanduser(os.fsdecode(path))


@contextmanager
def replacing(path: StrPath) -> Iterator[BinaryIO]:
    """Give a temporary file beside `path` that takes its place once the block ends without an error."""
    path = expanded(path)
    descriptor = _own_descriptor(path)
    if descriptor is not None:
        # Opened again by its name, a file that the shell opened with >> would be erased.
        _flush_printed_text()
        with _naming(path), open(descriptor, "wb", closefd=False) as stream:
            yield stream
    elif _is_stream(path):
        with open(path, "ab") as stream:
            yield stream
    else:
        with _through_temporary(path) as stream:
            yield stream


def check_writable(path: StrPath) -> None:
    """Raise now the `OSError` that `replacing` would raise on opening, after long work."""
    path = expanded(path)
    descriptor = _own_descriptor(path)
    if descriptor is not None:
        with _naming(path):
            os.write(descriptor, b"")
    elif not _is_stream(path):
        temporary = _temporary_beside(_file_to_replace(path))
        with _naming(path, temporary), open(temporary, "xb"):
            pass
        os.unlink(temporary)


@contextmanager
def _through_temporary(path: str) -> Iterator[BinaryIO]:
    target = _file_to_replace(path)
    temporary = _temporary_beside(target)
    # In place of an old file, it is private until it has that one's permissions.
    mode = os.stat(target).st_mode & (stat.S_IRUSR | stat.S_IWUSR) if os.path.exists(target) else _NEW_FILE_MODE
    try:
        with _naming(path, temporary):
            with open(temporary, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as stream:
                yield stream
                stream.flush()
                with suppress(FileNotFoundError):
                    copy_permissions(target, stream.fileno())
                os.fsync(stream.fileno())
            _rename(temporary, target)
    finally:
        if os.path.exists(temporary):
            os.unlink(temporary)


def _file_to_replace(path: str) -> str:
    """A link stays, and what it leads to is replaced."""
    target = os.path.realpath(path)
    if os.path.isdir(target) or not os.path.basename(path):
        raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), path)
    return target


def _temporary_beside(target: str) -> str:
    return os.path.join(os.path.dirname(target), f".hublab-{os.urandom(8).hex()}.tmp")


def _rename(temporary: str, target: str) -> None:
    try:
        os.replace(temporary, target)
    except PermissionError as error:
        raise PermissionError(error.errno or errno.EACCES, _CANNOT_REPLACE, temporary) from error


@contextmanager
def _naming(path: str, temporary: str | None = None) -> Iterator[None]:
    """Let an error of the system name the user's path, rather than the temporary file or none at all."""
    try:
        yield
    except OSError as error:
        if error.errno is None or error.filename not in (None, temporary):
            raise
        raise OSError(error.errno, error.strerror, path) from None


def _is_stream(path: str) -> bool:
    """Whether this is a pipe, a device or another process's descriptor, none of which may be replaced."""
    try:
        mode = os.stat(path).st_mode
    except FileNotFoundError:
        return False
    return not (stat.S_ISREG(mode) or stat.S_ISDIR(mode)) or _find_descriptor(path) is not None


def _own_descriptor(path: str) -> int | None:
    """The open file of this process that a name such as /dev/stderr or /dev/fd/3 stands for."""
    if path == STANDARD_OUTPUT:
        return 1
    found = _find_descriptor(path)
    if found is None or found["process"] not in (None, str(os.getpid())):
        return None
    return int(found["number"])


def _find_descriptor(path: str) -> re.Match[str] | None:
    """Follow links one at a time, since the last one leads on from the descriptor to its file."""
    for _ in range(_MOST_LINKS):
        folder, name = os.path.split(path)
        path = os.path.join(os.path.realpath(folder), name)
        found = _DESCRIPTOR.fullmatch(path)
        if found or not os.path.islink(path):
            return found
        path = os.path.join(os.path.dirname(path), os.readlink(path))
    return None


def _flush_printed_text() -> None:
    for stream in (sys.stdout, sys.stderr):
        if stream is not None and not stream.closed:
            stream.flush()
