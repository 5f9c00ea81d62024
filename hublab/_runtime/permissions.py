"""Give a new file the owner and the permissions of the one that it replaces, and never more readers."""

import os
import stat
import sys
from contextlib import suppress

_ACCESS_LIST = "system.posix_acl_access"


def copy_permissions(old_path: str, descriptor: int) -> None:
    """The open file must be private to its owner so far. No step lets in anyone whom the old file kept out."""
    if sys.platform == "win32":
        return  # a file takes its permissions from its folder
    old = os.stat(old_path)
    mode = old.st_mode & 0o777
    access_list = _read_access_list(old_path)
    with suppress(OSError):  # only a member of the group may
        os.fchown(descriptor, -1, old.st_gid)
    if os.fstat(descriptor).st_gid != old.st_gid:
        # Anyone may now be in the group or out of it, so both get only what everyone had.
        for_everyone = 0 if access_list else (mode >> 3) & mode & stat.S_IRWXO
        mode = (mode & stat.S_IRWXU) | for_everyone << 3 | for_everyone
        access_list = None
    _write_access_list(descriptor, access_list)
    with suppress(PermissionError):  # some file systems have no modes
        os.fchmod(descriptor, mode)
    with suppress(OSError):  # only root may
        os.fchown(descriptor, old.st_uid, -1)


def _read_access_list(path: str) -> bytes | None:
    if sys.platform == "linux":
        with suppress(OSError):  # there is none
            return os.getxattr(path, _ACCESS_LIST)
    return None


def _write_access_list(descriptor: int, access_list: bytes | None) -> None:
    if sys.platform != "linux":
        return
    if access_list is not None:
        os.setxattr(descriptor, _ACCESS_LIST, access_list)
    else:
        with suppress(OSError):  # there is one only if the folder handed it down
            os.removexattr(descriptor, _ACCESS_LIST)
