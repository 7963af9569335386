"""Running a command on Quadmill's threads, while this one serves its file objects, progress and signals."""

import atexit
import io
import json
import os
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
# A command that takes longer to stop is mostly blocked on a pipe. It commits nothing, and cleans up when it can.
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


def _name_input(source: Source, readers: list[_Reader], stack: ExitStack, temp_dir: Path | None) -> str:
    if isinstance(source, str | os.PathLike):
        return os.fsdecode(source)
    if not hasattr(source, "read"):
        raise TypeError(f"expected a path or a binary file object, and found {type(source).__name__}; try io.BytesIO")
    reader, name = _Reader(source), getattr(source, "name", None)
    if reader.head == STORE_MAGIC:
        # A store is read at any place, so it needs a file.
        copy = stack.enter_context(tempfile.NamedTemporaryFile(suffix=".qm", dir=temp_dir))  # noqa: SIM115
        copy.writelines(iter(reader.read, b""))
        copy.flush()
        return copy.name
    readers.append(reader)
    name = os.fsdecode(name) if isinstance(name, str | bytes | os.PathLike) and name else "<stream>"
    # Such a reader has unpacked the text, and still has the name of the packed file.
    if type(source).__module__ in ("gzip", "bz2", "lzma", "compression.zstd._zstdfile"):
        name = os.path.splitext(name)[0]
    return f"{name}\0{len(readers) - 1}"


def _write(file: Writable, data: bytes) -> None:
    written = file.write(data)
    while isinstance(file, io.RawIOBase) and written != len(data):
        if not isinstance(written, int):
            raise TypeError("a file object must be blocking")
        data = data[written:]
        written = file.write(data)


class _Progress:
    """Tells a bar of each phase, or a function of the steps of those that `counts`."""

    def __init__(self, target: Callable[[int], object] | Bar | None, counts: Callable[[str], bool]) -> None:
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


def run(command: str, inputs: Iterable[Source], output: Path | Writable | None, options: Mapping[str, Any]) -> Any:
    """What the command prints for `--json`, with `yes` and `faults`."""
    options = dict(options)
    reads_only = command in ("load", "validate", "convert")
    progress = _Progress(options.pop("progress", None), lambda phase: phase == "parse" or not reads_only)
    sink = None if output is None or isinstance(output, str | os.PathLike) else output
    if output == "-" or sink is not None and (command not in ("convert", "diff") or not hasattr(sink, "write")):
        raise TypeError(f"{command}() cannot write to {output!r}")
    if output is not None:
        options["output"] = output if sink is None else "-"
    flags, readers = to_flags(command, options), list[_Reader]()
    with ExitStack() as stack:
        names = [_name_input(source, readers, stack, options.get("temp_dir")) for source in inputs]
        job = _native.Job(["quadmill", command, "--json", "--quiet", *flags, "--", *names])
        said = []
        try:
            while True:
                event, payload = job.wait(POLL_SECONDS) or _NO_EVENT
                if event == "read":
                    job.feed(readers[payload].read())
                elif event == "write" and sink is not None:
                    _write(sink, payload)
                elif event == "warning":
                    said.append(plain(payload))
                progress.tell(job)
                if event == "done":
                    break
        except BaseException:
            if not job.cancel(GRACE_SECONDS):
                atexit.unregister(_native.discard_pending_files)
                atexit.register(_native.discard_pending_files)
            raise
    for message in said:
        warnings.warn(message, QuadmillWarning, stacklevel=3)
    return {key: plain(value) if isinstance(value, str) else value for key, value in json.loads(payload).items()}
