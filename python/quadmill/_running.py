"""Running a command on Quadmill's threads, while this one serves its file objects, progress and signals."""

import atexit
import io
import json
import os
import stat
import tempfile
import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from typing import Any, Protocol

from . import _native
from ._errors import QuadmillWarning, plain
from ._options import Bar, Path, to_flags

STORE_MAGIC = b"\x89QMILL\r\n"
PIECE_BYTES = 1 << 20
POLL_SECONDS = 0.05
# A command that takes longer to stop may be blocked on a pipe. It commits nothing, and cleans up when it can.
GRACE_SECONDS = 1.0
_NO_EVENT: tuple[str, Any] = ("", None)


class Readable(Protocol):
    def read(self, size: int, /) -> bytes: ...


class Writable(Protocol):
    def write(self, data: bytes, /) -> object: ...


Source = Path | Readable
"""A path, which may be a `Store`, or a binary file object. The name of that, if it has one, tells its syntax."""


class _Reader:
    def __init__(self, file: Readable) -> None:
        self.file, self.head = file, b""
        while len(self.head) < len(STORE_MAGIC) and (piece := self._piece(len(STORE_MAGIC) - len(self.head))):
            self.head += piece

    def _piece(self, size: int) -> bytes:
        piece: object = self.file.read(size)
        if not isinstance(piece, bytes | bytearray | memoryview):
            raise TypeError(f"a file object must be binary and blocking, and this one gives {type(piece).__name__}")
        return bytes(piece)

    def read(self) -> bytes:
        head, self.head = self.head, b""
        return head or self._piece(PIECE_BYTES)


def _name_of(file: object) -> str:
    """Empty if it has none."""
    name = getattr(file, "name", None)
    return os.fsdecode(name) if isinstance(name, str | bytes | os.PathLike) else ""


def _descriptor_of(file: Any) -> int | None:
    """Of the regular file behind a file object, if there is one."""
    if isinstance(file, tempfile.SpooledTemporaryFile):
        # It has no name, and asking would move it to disk.
        return None
    try:
        descriptor: int = file.fileno()
        return descriptor if stat.S_ISREG(os.fstat(descriptor).st_mode) else None
    except (AttributeError, NotImplementedError, OSError, TypeError, ValueError):
        return None


def _name_input(source: Source, readers: list[_Reader], stack: ExitStack, temp_dir: Path | None) -> str:
    if isinstance(source, str | os.PathLike):
        if "\0" in (path := os.fsdecode(source)):
            raise ValueError("a path cannot hold a NUL")
        return path
    if any(reader.file is source for reader in readers):
        raise ValueError("a file object can be read only once")
    if not hasattr(source, "read"):
        raise TypeError(f"expected a path or a binary file object, and found {type(source).__name__}; try io.BytesIO")
    reader = _Reader(source)
    if reader.head == STORE_MAGIC:
        # A store is read at any place, so it needs a file.
        copy = stack.enter_context(tempfile.NamedTemporaryFile(suffix=".qm", dir=temp_dir))  # noqa: SIM115
        copy.writelines(iter(reader.read, b""))
        copy.flush()
        return copy.name
    readers.append(reader)
    name = _name_of(source) or f"<stream {len(readers)}>"
    # Such a reader has unpacked the text, and still has the name of the packed file.
    if type(source).__module__ in ("gzip", "bz2", "lzma", "compression.zstd._zstdfile"):
        name = os.path.splitext(name)[0]
    return f"{name}\0{len(readers) - 1}"


def _write(file: Writable, data: bytes) -> None:
    while data:
        written = file.write(data)
        if written == 0 or (written is None and isinstance(file, io.RawIOBase)):
            raise BlockingIOError("the file object takes no more bytes")
        data = data[written:] if type(written) is int else b""


atexit.register(_native.remove_pending_files)


class _Progress:
    """Tells a bar of each phase, or a function of the steps of those that `counts`."""

    def __init__(self, target: Callable[[int], object] | Bar | None, counts: Callable[[str], bool]) -> None:
        if not (target is None or callable(target) or isinstance(target, Bar)):
            raise TypeError("progress is a function or a bar such as tqdm's")
        self.target, self.counts, self.phase, self.told = target, counts, "", 0

    def _advance(self, steps: int) -> None:
        amount, self.told = steps - self.told, steps
        if amount > 0 and isinstance(self.target, Bar):
            self.target.update(amount)
        elif amount > 0 and callable(self.target) and self.counts(self.phase):
            self.target(amount)

    def tell(self, job: _native.Job) -> None:
        phases, steps = job.progress()
        for name, total, before in phases:
            self._advance(before)
            self.phase = name
            if isinstance(self.target, Bar):
                self.target.total = total
                self.target.reset(total)
                self.target.set_description(name)
        self._advance(steps)


def _sink(command: str, output: Path | Writable | None) -> Writable | None:
    if output is None and command in ("validate", "iso", "diff"):
        return None
    if isinstance(output, str | os.PathLike):
        if os.path.normpath(os.fsdecode(output)) != "-":
            return None
    elif output is not None and command in ("convert", "diff") and hasattr(output, "write"):
        return output
    raise TypeError(f"{command}() cannot write to {output!r}")


def _warn(messages: list[str]) -> None:
    while messages:
        warnings.warn(messages.pop(0), QuadmillWarning, stacklevel=4)


def run(command: str, inputs: Iterable[Source], output: Path | Writable | None, options: Mapping[str, Any]) -> Any:
    """What the command prints for `--json`, with `yes` and `faults`."""
    options, sink = dict(options), _sink(command, output)
    reads_only = command in ("load", "validate", "convert")
    progress = _Progress(options.pop("progress", None), lambda phase: phase == "parse" or not reads_only)
    if output is not None:
        options["output"] = output if sink is None else "-"
    if command == "convert" and options.get("to") is None:
        options["to"] = _native.syntax_of(_name_of(sink))
    flags, readers, said = to_flags(command, options), list[_Reader](), list[str]()
    with ExitStack() as stack:
        names, read = list[str](), list[int]()
        for source in inputs:
            names.append(_name_input(source, readers, stack, options.get("temp_dir")))
            if (descriptor := _descriptor_of(source)) is not None:
                read.append(descriptor)
        argv = ["quadmill", command, "--json", "--quiet", *flags, "--", *names]
        job, event = _native.Job(argv, read, _descriptor_of(sink)), ""
        try:
            while event != "done":
                event, payload = job.wait(POLL_SECONDS) or _NO_EVENT
                progress.tell(job)
                if event == "read":
                    job.feed(readers[payload].read())
                elif event == "write":
                    assert sink is not None
                    _write(sink, payload)
                elif event == "warning":
                    said.append(plain(payload))
                elif event == "commit":
                    # All that can still raise comes first, so that it leaves no output.
                    getattr(sink, "flush", lambda: None)()
                    _warn(said)
                    job.feed(b"")
        except BaseException:
            job.cancel(GRACE_SECONDS)
            raise
    answer = json.loads(payload)
    if answer["faults"] and not reads_only:
        said.append("bad statements were skipped; the result has the first as `faults`, and `rejects` lists all")
    _warn(said)
    return {key: plain(value) if isinstance(value, str) else value for key, value in answer.items()}
