"""Loads RDF into one Quadmill store on a Spark cluster.

    spark-submit [SPARK OPTIONS] scripts/spark_load.py INPUT... -o OUT.qm [-- OPTIONS OF quadmill load]

The inputs, the output and the work directory must be on a file system that the driver and all
executors see under the same paths. Each task works in a directory of its own and renames that
when it is done, so a task may be retried or run twice, and a job that is run again reuses what
is finished. It needs Python 3.9 or later.
"""

from __future__ import annotations

import argparse
import fcntl
import hashlib
import json
import math
import os
import shutil
import stat
import subprocess
import sys
import sysconfig
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from pyspark import SparkContext

STORE, REPORT, REJECTS = "store.qm", "report.json", "rejects.jsonl"
# The job removes only a directory that holds this file with this text.
MARKER, MARKER_TEXT = "quadmill-job.lock", b"A Quadmill job on Spark made this file.\n"
# A share of this size loads in a minute or so, which makes a retry cheap.
SHARE_BYTES = 8 << 30
COUNTS = ("statements", "filtered", "rejected", "repaired", "failed_documents", "input_bytes")


@dataclass(frozen=True)
class Task:
    """One run of the binary. Its results are in `folder` once that exists."""

    folder: Path
    command: tuple[str, ...]

    def is_done(self) -> bool:
        return self.folder.is_dir()


def located(binary: str) -> str | None:
    """On the PATH, or else where pip has put the wheel's for this Python, which may differ on each machine."""
    folders = [
        sysconfig.get_path("scripts"),
        str(Path(sys.executable).parent),
        sysconfig.get_path("scripts", "posix_user"),
    ]
    return shutil.which(binary) or shutil.which(binary, path=os.pathsep.join(folders))


def run_tied(command: list[str]) -> subprocess.CompletedProcess[str]:
    """Runs a command that does not outlive this process, which Spark kills outright to cancel a task.

    It gets a process group of its own, with a watchdog that ends the group once a pipe closes which
    only this process holds.
    """
    watched = 'exec 3<&0 < /dev/null; (read -r line <&3; kill -s TERM 0) > /dev/null 2>&1 & exec "$@" 3<&-'
    reading, writing = os.pipe()
    with open(reading, "rb") as pipe, open(writing, "wb"):
        tied = ["sh", "-c", watched, "sh", *command]
        return subprocess.run(tied, stdin=pipe, capture_output=True, text=True, check=False, start_new_session=True)


def perform(folder: Path, command: tuple[str, ...]) -> None:
    """Runs on an executor."""
    if folder.is_dir():
        return
    attempt = folder.with_name(f"attempt-{uuid.uuid4().hex}")
    attempt.mkdir()
    try:
        outputs = ["-o", str(attempt / STORE), "--rejects", str(attempt / REJECTS), "--json", "--quiet"]
        done = run_tied([located(command[0]) or command[0], *command[1:], *outputs])
        if done.returncode != 0:
            raise RuntimeError(f"quadmill failed on {folder.name} with {done.returncode}:\n{done.stderr}")
        (attempt / REPORT).write_text(done.stdout)
        for name in (REPORT, REJECTS):
            with (attempt / name).open("rb") as file:
                os.fsync(file.fileno())
        try:
            attempt.rename(folder)
        except OSError:
            # Another attempt was first. It wrote the same bytes.
            if not folder.is_dir():
                raise
    finally:
        shutil.rmtree(attempt, ignore_errors=True)


def files_of(inputs: list[Path]) -> Iterator[Path]:
    for path in inputs:
        if not path.is_dir():
            yield path
        for folder, _, names in sorted(os.walk(path, followlinks=True)):
            yield from (file for name in sorted(names) if (file := Path(folder, name)).exists())


def plan(args: argparse.Namespace, folder: Path, parts: int) -> list[list[Task]]:
    """The tasks level by level: the parts, then the merges of a tree whose root is the store."""
    resources = ("--threads", str(args.threads), "--memory", args.memory)
    final = ("--level", str(args.level))
    load = (args.quadmill, "load", *map(str, args.inputs), *args.options, *resources, "--level", "1")
    levels = [[Task(folder / f"part-{i}", (*load, "--part", f"{i}/{parts}")) for i in range(1, parts + 1)]]
    while len(levels) == 1 or len(levels[-1]) > 1:
        below = levels[-1]
        groups = [tuple(below[start : start + args.fan_in]) for start in range(0, len(below), args.fan_in)]
        ending = final if len(groups) == 1 else ("--partial", "--level", "1")
        merge = (args.quadmill, "merge", "--shared-blank-nodes", *resources, *ending)
        name = f"merge-{args.fan_in}-{args.level}-{len(levels)}"
        levels.append(
            [
                Task(folder / f"{name}-{i}", (*merge, *(str(child.folder / STORE) for child in group)))
                for i, group in enumerate(groups, 1)
            ]
        )
    return levels


def gather(parts: list[Task], root: Task) -> dict[str, int]:
    reports = [json.loads((part.folder / REPORT).read_text()) for part in parts]
    store = json.loads((root.folder / REPORT).read_text())
    counts = {key: sum(report.get(key, 0) for report in reports) for key in COUNTS}
    return counts | {key: store[key] for key in ("quads", "terms", "bytes")}


def inherit_access(old: Path, new: Path) -> None:
    """Lets nobody read `new` who could not read `old`."""
    found = old.stat()
    mode = stat.S_IMODE(found.st_mode)
    with suppress(OSError):
        os.chown(new, found.st_uid, -1)
    try:
        os.chown(new, -1, found.st_gid)
    except OSError:
        mode &= ~0o070 | mode << 3
    with suppress(OSError):
        new.chmod(mode)


def link_or_copy(source: Path, new: Path) -> None:
    try:
        os.link(source, new)
    except OSError:
        shutil.copy2(source, new)


def concatenate(pieces: list[Path], out: BinaryIO) -> None:
    for piece in pieces:
        with piece.open("rb") as file:
            shutil.copyfileobj(file, out)


def is_stream(path: Path) -> bool:
    return path.exists() and (not path.is_file() or str(path).startswith(("/dev/std", "/dev/fd/", "/proc/")))


def withdraw(path: Path, backup: Path) -> None:
    if backup.exists():
        backup.replace(path)
    else:
        path.unlink()


def publish(outputs: dict[Path, list[Path]], force: bool) -> None:
    """Makes each output of its pieces. If one fails, the files are all as they were."""
    with ExitStack() as stack:
        staged = {}
        for name, pieces in outputs.items():
            if is_stream(name):
                with name.open("ab") as out:
                    concatenate(pieces, out)
                continue
            path = name.resolve()
            private = tempfile.TemporaryDirectory(prefix=f"{path.name}.", suffix=".partial", dir=path.parent)
            new = staged[path] = Path(stack.enter_context(private), "output.partial")
            if len(pieces) == 1:
                link_or_copy(pieces[0], new)
            with new.open("ab") as out:
                concatenate(pieces if len(pieces) > 1 else [], out)
                out.flush()
                os.fsync(out.fileno())
            if path.exists():
                if not force:
                    raise RuntimeError(f"{name} exists; --force replaces it")
                inherit_access(path, new)
        with ExitStack() as undo:
            for number, (path, new) in enumerate(staged.items(), 1):
                backup = new.with_name("previous.partial")
                if number < len(staged) and path.exists():
                    link_or_copy(path, backup)
                new.replace(path)
                undo.callback(withdraw, path, backup)
            undo.pop_all()


def is_marked(folder: Path) -> bool:
    marker = folder / MARKER
    return marker.is_file() and marker.stat().st_size == len(MARKER_TEXT) and marker.read_bytes() == MARKER_TEXT


def make_job_folder(folder: Path) -> None:
    if not folder.exists():
        new = folder.with_name(f"{folder.name}-{uuid.uuid4().hex}")
        new.mkdir()
        (new / MARKER).write_bytes(MARKER_TEXT)
        new.rename(folder)
    if not is_marked(folder):
        raise RuntimeError(f"{folder} is in the way, and is not known to be from this job; move it")


def clear(work: Path, keep: Path | None = None) -> None:
    """Removes the directories of jobs, and nothing else that the work directory may hold."""
    for job in work.glob("job-*"):
        if job != keep and is_marked(job):
            # The marker goes last, so that a job that dies here is cleared by the next.
            for task in job.iterdir():
                shutil.rmtree(task, ignore_errors=True)
            shutil.rmtree(job, ignore_errors=True)


@contextmanager
def locked(work: Path) -> Iterator[None]:
    """Makes the work directory if need be, and keeps other jobs out of it."""
    is_new = not work.exists()
    work.mkdir(exist_ok=True)
    marker = work / MARKER
    with suppress(FileExistsError), marker.open("xb") as file:
        file.write(MARKER_TEXT)
    if not is_marked(work):
        raise RuntimeError(f"{marker} is in the way, and is not known to be from this job; move it")
    with marker.open("r+b") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise RuntimeError(f"{work}: another job is using it") from None
        except OSError as error:
            # Lustre has no locks unless it is mounted with them, which is no reason to refuse.
            print(f"{work} cannot be locked ({error.strerror}); run one job at a time in it", file=sys.stderr)
        was_in_use = any(is_marked(job) for job in work.glob("job-*"))
        yield
        marker.unlink(missing_ok=True)
    if is_new or was_in_use:
        with suppress(OSError):
            work.rmdir()


def run(args: argparse.Namespace, spark: SparkContext) -> dict[str, int]:
    files = [(str(file), file.stat().st_size, file.stat().st_mtime_ns) for file in files_of(args.inputs)]
    by_size = math.ceil(sum(size for _, size, _ in files) / SHARE_BYTES)
    # Not the cluster's size, which may differ when the job is run again.
    count = args.parts or max(by_size, 8)
    binary = located(args.quadmill) or args.quadmill
    version = subprocess.run([binary, "--version"], capture_output=True, text=True, check=True).stdout
    key = hashlib.sha256(json.dumps([MARKER, version, files, args.options, count]).encode()).hexdigest()[:16]
    folder = args.work / f"job-{key}"
    clear(args.work, keep=folder)
    make_job_folder(folder)
    levels = plan(args, folder, count)
    reused = sum(part.is_done() for part in levels[0])
    for level in levels:
        waiting = [(task.folder, task.command) for task in level if not task.is_done()]
        if waiting:
            spark.parallelize(waiting, len(waiting)).foreach(lambda task: perform(*task))
    root = levels[-1][0]
    summary = gather(levels[0], root) | {"parts": count, "reused_parts": reused}
    rejects = {args.rejects: [part.folder / REJECTS for part in levels[0]]} if args.rejects else {}
    publish(rejects | {args.output: [root.folder / STORE]}, args.force)
    clear(args.work)
    return summary


def parse_arguments(words: list[str]) -> argparse.Namespace:
    def absolute(text: str) -> Path:
        return Path(text).absolute()

    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("inputs", nargs="+", type=absolute, metavar="INPUT")
    parser.add_argument("-o", "--output", required=True, type=absolute, help="the store to write")
    parser.add_argument("--force", action="store_true", help="replace the outputs if they exist")
    parser.add_argument("--parts", type=int, help="shares to load [default: one for each 8 GiB, and 8 at least]")
    parser.add_argument("--fan-in", type=int, default=32, help="stores that one merge takes [default: 32]")
    parser.add_argument("--threads", type=int, help="for each task [default: spark.task.cpus]")
    parser.add_argument("--memory", default="2G", help="for each task, outside the JVM [default: 2G]")
    parser.add_argument("--level", type=int, default=3, help="the zstd level of the store [default: 3]")
    parser.add_argument("--rejects", type=absolute, help="gather the bad statements here, as JSON Lines")
    parser.add_argument("--work", type=absolute, help="where parts are kept [default: OUTPUT.work]")
    parser.add_argument("--quadmill", default="quadmill", help="the binary, on the driver and the executors")
    split = words.index("--") if "--" in words else len(words)
    args = parser.parse_args(words[:split])
    args.options = words[split + 1 :]
    args.work = args.work or args.output.with_name(args.output.name + ".work")
    if args.fan_in < 2 or (args.parts is not None and args.parts < 1):
        parser.error("--fan-in is at least 2, and --parts at least 1")
    if not located(args.quadmill):
        parser.error(f"{args.quadmill} is not found; install its wheel, or name the binary with --quadmill")
    args.quadmill = str(absolute(args.quadmill)) if os.sep in args.quadmill else args.quadmill
    outputs = [path for path in (args.output, args.rejects) if path]
    for path in args.inputs:
        if not path.exists():
            parser.error(f"{path} does not exist")
        if any(written.resolve().is_relative_to(path.resolve()) for written in (*outputs, args.work)):
            parser.error(f"the outputs and the work directory must lie outside the input {path}")
    if args.rejects and args.rejects.resolve() == args.output.resolve():
        parser.error("two outputs name the same file")
    # The options may name files that are read, as --context URL=FILE does.
    read = [*files_of(args.inputs), *(Path(word.rpartition("=")[2]) for word in args.options if "=" in word)]
    for path in filter(Path.exists, outputs):
        if path.is_dir():
            parser.error(f"{path} is a directory")
        if any(file.is_file() and path.samefile(file) for file in read):
            parser.error(f"{path} is both an input and an output")
        if not args.force and not is_stream(path):
            parser.error(f"{path} exists; --force replaces it")
    return args


def main() -> int:
    if sys.version_info < (3, 9):  # noqa: UP036 - this is the check for older versions.
        print("spark_load.py needs Python 3.9 or later; PYSPARK_PYTHON names the one to use", file=sys.stderr)
        return 2
    args = parse_arguments(sys.argv[1:])
    try:
        # With no master given, Spark itself chooses a local one.
        with locked(args.work), SparkContext(appName=f"quadmill load {args.output.name}") as spark:
            args.threads = args.threads or int(spark.getConf().get("spark.task.cpus") or 1)
            spark.setLogLevel("WARN")
            summary = run(args, spark)
    except Exception as error:  # noqa: BLE001 - Spark wraps the failure of a task in classes of its own.
        reason = str(error).rpartition("RuntimeError: ")[2].partition("\n\tat ")[0].strip()
        print(f"{reason}\nFinished parts stay in {args.work} for the next run.", file=sys.stderr)
        return 2
    print(json.dumps(summary))
    return 0


if __name__ == "__main__":
    sys.exit(main())
