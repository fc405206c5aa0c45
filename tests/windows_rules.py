"""The rules of Windows that Wine lacks. They hold in the process of the tests, but not in those that it starts."""

import _winapi
import errno
import os
import sys
from pathlib import Path

_LONGEST_PATH = 259
_SHARING_VIOLATION = 32


def _is_open(file):
    try:
        _winapi.CloseHandle(_winapi.CreateFile(str(file), _winapi.GENERIC_READ, 0, 0, _winapi.OPEN_EXISTING, 0, 0))
    except OSError as error:
        return error.winerror == _SHARING_VIOLATION
    return False


def _check(event, arguments):
    if event not in ("open", "os.mkdir", "os.rename") or not isinstance(arguments[0], str | os.PathLike):
        return
    path = Path(arguments[0])
    if len(str(path.absolute())) > _LONGEST_PATH:
        raise FileNotFoundError(errno.ENOENT, "The system cannot find the path specified", str(path))
    if event == "os.rename" and path.is_dir():
        is_worked_in = Path.cwd().is_relative_to(path.absolute())
        if is_worked_in or any(_is_open(entry) for entry in path.rglob("*") if entry.is_file()):
            raise PermissionError(errno.EACCES, "Access is denied", str(path))


def enforce():
    sys.addaudithook(_check)
