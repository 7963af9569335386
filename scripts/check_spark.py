"""Checks spark_load.py against a single load, on separate executors that talk over loopback only.

usage: check_spark.py QUADMILL

Run it through scripts/with-python, which installs pyspark, in an environment that has the wheel too.
"""

import gzip
import json
import os
import random
import subprocess
import sys
import tempfile
from pathlib import Path

JOB = Path(__file__).with_name("spark_load.py")
LOOPBACK = [
    "spark.ui.enabled=false",
    "spark.master.ui.enabled=false",
    "spark.master.rest.enabled=false",
    "spark.driver.host=127.0.0.1",
    "spark.driver.bindAddress=127.0.0.1",
    "spark.executor.memory=512m",
]

# Stands in for the binary. It notes each call, kills the first attempt at part 2 and the worker
# that runs it once that has begun its output, and fails the last merge while a file says so.
SABOTEUR = """#!/usr/bin/env bash
echo "$* from $(ps -o ppid= -p "$(ps -o ppid= -p $PPID | tr -d ' ')")" >> {folder}/calls
if [[ "$*" == *"--part 2/"* ]] && mkdir {folder}/killed 2> /dev/null; then
  {quadmill} "$@" &
  until [[ "$1" == -o ]]; do shift; done
  until [[ -e "$2.partial" || -e "$2" ]]; do :; done
  kill -9 $! $PPID
  exit 1
fi
if [[ "$1" == merge && "$*" != *--partial* && -e {folder}/broken ]]; then
  echo "the disk is on fire" >&2
  exit 2
fi
exec {quadmill} "$@"
"""


# Runs the job as if on a file system without locks.
WITHOUT_LOCKS = """import errno, fcntl, runpy
def flock(*_):
    raise OSError(errno.ENOSYS, "Function not implemented")
fcntl.flock = flock
runpy.run_path("{job}", run_name="__main__")
"""

# Cancels a task of the job once its child runs, and keeps Spark alive until told to end.
CANCELLER = """import pathlib, runpy, threading, time
from pyspark import SparkContext
perform = runpy.run_path("{job}", run_name="job")["perform"]
folder = pathlib.Path("{folder}")
child = ("sh", "-c", "echo $$ > {folder}/pid.new; mv {folder}/pid.new {folder}/pid; exec sleep 120")
with SparkContext() as spark:
    task = lambda: spark.parallelize([1], 1).foreach(lambda _: perform(folder / "task", child))
    threading.Thread(target=task, daemon=True).start()
    while not (folder / "pid").exists():
        time.sleep(0.05)
    spark.cancelAllJobs()
    status = pathlib.Path("/proc", (folder / "pid").read_text().strip(), "stat")
    for _ in range(600):
        try:
            if status.read_text().split()[2] == "Z":
                raise ProcessLookupError
        except OSError:
            print("the child has ended")
            break
        time.sleep(0.05)
"""


def write_inputs(folder: Path) -> list[Path]:
    """Blank nodes recur all through a file, and so across shares; their labels recur in other files."""
    seeded = random.Random(7)

    def lines(count: int) -> str:
        nodes = [f"_:n{seeded.randrange(500)}" for _ in range(2 * count)]
        good = [f'{nodes[2 * i]} <x:p{i % 9}> <<( {nodes[2 * i + 1]} <x:q> "{i}" )>> .\n' for i in range(count)]
        return "".join("a bad line\n" if i % 20_000 == 19_999 else line for i, line in enumerate(good))

    (folder / "a.nt").write_text(lines(300_000))
    (folder / "b.nt.gz").write_bytes(gzip.compress(lines(30_000).encode()))
    (folder / "c.ttl").write_text("_:n1 <x:p> [ <x:q> ( 1 2 ) ] .\n")
    return [folder / name for name in ("a.nt", "b.nt.gz", "c.ttl")]


def submit(
    folder: Path, master: list[str], arguments: list[str | Path], job: Path = JOB
) -> subprocess.CompletedProcess[str]:
    settings = [word for setting in LOOPBACK for word in ("--conf", setting)]
    environment = {"SPARK_LOCAL_IP": "127.0.0.1", "SPARK_LOCAL_HOSTNAME": "localhost", "PYSPARK_PYTHON": sys.executable}
    tools = Path(sys.executable).parent
    environment["PATH"] = os.pathsep.join(path for path in os.get_exec_path() if not Path(path, "quadmill").exists())
    environment["SPARK_HOME"] = str(next(tools.parent.glob("lib/*/site-packages/pyspark")))
    command: list[str | Path] = [tools / "spark-submit", *master, *settings, job, *arguments]
    return subprocess.run(
        command, cwd=folder, env=os.environ | environment, capture_output=True, text=True, timeout=600, check=False
    )


def require(holds: bool, what: str, done: subprocess.CompletedProcess[str]) -> None:
    if not holds:
        sys.exit(f"{done.stdout}{done.stderr[-6000:]}\nfailed: {what}")


def main(quadmill: Path, folder: Path) -> None:
    inputs = write_inputs(folder)
    alone = [quadmill, "load", *inputs, "-o", folder / "single.qm", "--rejects", folder / "single.jsonl"]
    single = json.loads(subprocess.check_output([*map(str, alone), "--skip-invalid", "--json", "--quiet"]))
    saboteur = folder / "saboteur"
    saboteur.write_text(SABOTEUR.format(folder=folder, quadmill=quadmill))
    saboteur.chmod(0o755)
    output, rejects = folder / "out.qm", folder / "out.jsonl"
    job: list[str | Path] = [*inputs, "-o", output, "--rejects", rejects, "--parts", "5", "--fan-in", "2"]
    job += ["--quadmill", saboteur, "--force", "--", "--skip-invalid"]

    def loads() -> int:
        return sum(call.startswith("load") for call in (folder / "calls").read_text().splitlines())

    def check_result(done: subprocess.CompletedProcess[str], reused: int) -> None:
        require(done.returncode == 0, "the job succeeds", done)
        summary = json.loads(done.stdout.splitlines()[-1])
        require(output.read_bytes() == (folder / "single.qm").read_bytes(), "the store is that of one load", done)
        counts = ("statements", "rejected", "quads", "terms")
        require(all(summary[key] == single[key] for key in counts), "the counts are those of one load", done)
        found, wanted = (sorted(path.read_text().splitlines()) for path in (rejects, folder / "single.jsonl"))
        require(found == wanted and len(found) > 10, "the rejects are those of one load", done)
        require(summary["reused_parts"] == reused, "finished parts are reused", done)
        require(not list(folder.glob("out.qm.*")), "the job cleans up", done)

    cluster = ["--master", "local-cluster[2,1,512]"]
    # Else the first executor may have taken every task before the second has registered.
    for setting in (
        "cores.max=2",
        "scheduler.minRegisteredResourcesRatio=1",
        "scheduler.maxRegisteredResourcesWaitingTime=300s",
    ):
        cluster += ["--conf", f"spark.{setting}"]
    check_result(done := submit(folder, cluster, job), reused=0)
    require((folder / "killed").exists() and loads() == 6, "one task is killed and tried again", done)
    # A worker's grandparent is the JVM of its executor.
    calls = (folder / "calls").read_text().splitlines()
    require(len({call.split()[-1] for call in calls if call.startswith("load")}) > 1, "several executors work", done)

    output.unlink()
    (folder / "broken").touch()
    done = submit(folder, [], job)
    require(done.returncode == 2 and "on fire" in done.stdout + done.stderr, "a failure is reported", done)
    require(not output.exists(), "a failed job leaves no store", done)
    (folder / "broken").unlink()
    (folder / "lockless.py").write_text(WITHOUT_LOCKS.format(job=JOB.resolve()))
    rejects.chmod(0o600)
    check_result(done := submit(folder, [], job, folder / "lockless.py"), reused=5)
    require(loads() == 11, "no part is loaded again", done)
    require("cannot be locked" in done.stdout + done.stderr, "a job runs without locks", done)
    require(rejects.stat().st_mode & 0o777 == 0o600, "a replaced file keeps its mode", done)

    os.link(inputs[2], folder / "alias.ttl")
    done = submit(folder, [], [inputs[2], "-o", output, "--rejects", "alias.ttl", "--force", "--quadmill", quadmill])
    require(done.returncode == 2 and "both an input" in done.stdout + done.stderr, "no input is replaced", done)
    others = [folder / name for name in ("out.qm.partial", "out.jsonl.partial", "w/lock", "w/job-mine/notes")]
    for path in others:
        path.parent.mkdir(exist_ok=True)
        path.write_text("precious")
    small: list[str | Path] = [inputs[2], "-o", output, "--rejects", rejects, "--parts", "1", "--work", "w", "--force"]
    # The wheel's command is found beside the Python, without the PATH.
    done = submit(folder, [], small)
    require(done.returncode == 0 and all(path.read_text() == "precious" for path in others), "others' files stay", done)

    (folder / "cancel.py").write_text(CANCELLER.format(job=JOB.resolve(), folder=folder))
    done = submit(folder, [], [], folder / "cancel.py")
    require("the child has ended" in done.stdout, "a cancelled task ends its child", done)
    print("spark: 6 passed, 0 failed")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(sys.argv[1]).resolve(), Path(temporary))
