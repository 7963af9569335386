"""Checks that Virtuoso loads a split with all its statements, and tears no blank node apart.

usage: check_virtuoso.py QUADMILL RDF_FILE...

It needs virtuoso-t and isql-vt, from Debian's virtuoso-opensource-7-bin. Each load has a server of
its own, which listens on 127.0.0.1.
"""

import json
import re
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

MANUAL = Path(__file__).resolve().parent.parent / "docs" / "triple-stores.md"
FILES = 6

INI = """\
[Database]
DatabaseFile = virtuoso.db
TransactionFile = virtuoso.trx
ErrorLogFile = virtuoso.log
LockFile = virtuoso.lck
xa_persistent_file = virtuoso.pxa
TempStorage = TempDatabase
[TempDatabase]
DatabaseFile = temp.db
TransactionFile = temp.trx
[Parameters]
ServerPort = 127.0.0.1:{port}
DisableUnixSocket = 1
DirsAllowed = {folder}
NumberOfBuffers = 20000
MaxDirtyBuffers = 15000
"""

QUADS = "SELECT COUNT(*) FROM DB.DBA.RDF_QUAD;"
IS_BLANK = "isiri_id({0}) AND {0} >= min_bnode_iri_id()"
BLANK_NODES = f"""SELECT COUNT(*) FROM (
    SELECT CAST(S AS ANY) AS node FROM DB.DBA.RDF_QUAD WHERE {IS_BLANK.format("S")}
    UNION SELECT O AS node FROM DB.DBA.RDF_QUAD WHERE {IS_BLANK.format("O")}) nodes;"""
FAILED_FILES = "SELECT COUNT(*) FROM DB.DBA.load_list WHERE ll_state <> 2 OR ll_error IS NOT NULL;"


def run(*command: str | Path) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def sql(port: int, statements: str) -> str:
    answer = run("isql-vt", f"127.0.0.1:{port}", "dba", "dba", "ERRORS=STDOUT", "VERBOSE=OFF", f"EXEC={statements}")
    if "*** Error" in answer:
        sys.exit(f"{statements}\n{answer}")
    return answer


def counts(port: int) -> list[int]:
    return [int(sql(port, query).split()[-1]) for query in (QUADS, BLANK_NODES, FAILED_FILES)]


@contextmanager
def server(parts: Path) -> Iterator[int]:
    """Starts one that may read `parts`, and gives its port."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    with tempfile.TemporaryDirectory() as home:
        (Path(home) / "virtuoso.ini").write_text(INI.format(port=port, folder=parts))
        said = Path(home) / "output"
        with said.open("w") as output:
            process = subprocess.Popen(
                ["virtuoso-t", "-f", "-c", "virtuoso.ini"], cwd=home, stdout=output, stderr=output
            )
        try:
            deadline = time.monotonic() + 180
            while "Server online" not in said.read_text():
                if process.poll() is not None or time.monotonic() > deadline:
                    sys.exit(f"Virtuoso did not start:\n{said.read_text()}")
                time.sleep(0.1)
            yield port
        finally:
            process.kill()
            process.wait()


def load(parts: Path) -> list[int]:
    """What the manual's recipe adds: statements, blank nodes, and files that have failed."""
    (recipe,) = re.findall(r"```sql\n(.*?)```", MANUAL.read_text(), re.DOTALL)
    with server(parts) as port:
        before = counts(port)
        sql(port, recipe.replace("/data/parts", str(parts)))
        return [now - then for now, then in zip(counts(port), before, strict=True)]


def main(quadmill: str, inputs: list[str]) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        store = folder / "all.qm"
        run(quadmill, "load", "--quiet", *inputs, "-o", store)
        stats = json.loads(run(quadmill, "stats", "--quiet", "--json", store))
        if stats["blank_nodes"] < 100:
            sys.exit("the inputs have too few blank nodes to show anything")
        for ending, quads, options in [
            ("nq.gz", stats["quads"], []),
            ("trig", stats["quads"], []),
            ("ttl.gz", stats["triples"], ["--flatten-graphs"]),
            ("rdf", stats["triples"], ["--flatten-graphs"]),
        ]:
            parts = folder / ending.replace(".", "-")
            run(quadmill, "split", "--quiet", store, "--files", str(FILES), "--to", ending, *options, "-o", parts)
            found, wanted = load(parts), [quads, stats["blank_nodes"], 0]
            if found != wanted or len(list(parts.iterdir())) != FILES:
                sys.exit(f"{ending}: statements, blank nodes and failed files are {found}, and not {wanted}")
        # Cutting at any line must fail this check, or it shows nothing.
        torn = folder / "torn"
        torn.mkdir()
        run(quadmill, "dump", "--quiet", store, "-o", folder / "all.nq")
        run("split", f"--number=l/{FILES}", "--additional-suffix=.nq", folder / "all.nq", torn / "part-")
        if load(torn)[1] <= stats["blank_nodes"]:
            sys.exit("cutting at any line has torn no blank node apart")
    print(f"virtuoso: {stats['quads']} statements and {stats['blank_nodes']} blank nodes in each syntax")


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    main(sys.argv[1], sys.argv[2:])
