"""Exceptions, and the category of warnings."""

import errno
import json
import re


class QuadmillWarning(UserWarning):
    """What the command says even with `--quiet`, such as which files of a folder it has passed over."""


class Error(Exception):
    """An operation could not do its job, and has left no output."""

    kind: str = "invalid"
    """As `ErrorKind` of the Rust library, such as `output_exists`."""
    file: str | None = None
    line: int | None = None
    column: int | None = None
    """From 1, in characters."""
    reason: str | None = None
    text: str | None = None
    """The line or statement at fault."""

    def __str__(self) -> str:
        return str(self.args[0]) if self.args else ""


class ParseError(Error, ValueError):
    """An input is not valid. It has a `file`, a `line` and a `column`."""


class RefusedError(Error, ValueError):
    """An option or a request cannot be met; `kind` tells why."""


class FileError(Error, OSError):
    """Reading or writing has failed."""


class MissingFileError(FileError, FileNotFoundError):
    """A file does not exist."""


class OutputExistsError(FileError, FileExistsError):
    """The output exists, and `force=True` was not given."""


class DamagedStoreError(Error):
    """A file is not a store, or not an intact one."""


class UndecidedError(Error):
    """A comparison has spent its budget, which `max_work` raises."""


_CLASSES: dict[str, type[Error]] = {
    "syntax": ParseError,
    "io": FileError,
    "not_found": MissingFileError,
    "output_exists": OutputExistsError,
    "damaged": DamagedStoreError,
    "undecided": UndecidedError,
}


def plain(text: str) -> str:
    """Takes the numbers off the names of file objects."""
    return re.sub("\0[0-9]+", "", text)


def from_native(kind: str, message: str, details: str) -> Error:
    kind, found = re.sub("(?<=.)(?=[A-Z])", "_", kind).lower(), json.loads(details)
    error = _CLASSES.get(kind, RefusedError)(plain(message))
    error.kind = kind
    for name in ("file", "line", "column", "reason", "text"):
        setattr(error, name, found.get(name))
    if isinstance(error, OSError):
        error.filename = error.file
        error.errno = found.get("errno") or (errno.EEXIST if kind == "output_exists" else None)
    return error
