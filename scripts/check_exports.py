"""Checks that DuckDB, NumPy and pyoxigraph read what Quadmill hands on.

usage: check_exports.py QUADMILL RDF_FILE...

Run it through scripts/with-python, which installs the three.
"""

import json
import re
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

import duckdb
import numpy
import pyoxigraph as ox

RDF_TYPE = ox.NamedNode("http://www.w3.org/1999/02/22-rdf-syntax-ns#type")
PROJECT = Path(__file__).resolve().parent.parent
RECIPES = ["exporting.md", "preparing.md", "triple-stores.md"]

Term = ox.NamedNode | ox.BlankNode | ox.Literal | ox.Triple
Fields = tuple[str, str, str | None, str | None, str | None]


def expect(what: str, found: object, wanted: object) -> None:
    if found != wanted:
        sys.exit(f"{what}: found {str(found)[:500]}, expected {str(wanted)[:500]}")


def run(*command: str | Path) -> bytes:
    return subprocess.run([*command, "--quiet"], check=True, stdout=subprocess.PIPE).stdout


def fields(term: Term | ox.DefaultGraph) -> Fields | tuple[None, ...]:
    """What the row of a term in terms.parquet must hold."""
    if isinstance(term, ox.DefaultGraph):
        return (None,) * 5
    if isinstance(term, ox.Literal):
        direction = term.direction.value if term.direction else None
        return ("literal", term.value, term.datatype.value, term.language, direction)
    if isinstance(term, ox.Triple):
        # The store's spelling of it, which a line of N-Triples ends with.
        line = ox.serialize([ox.Triple(RDF_TYPE, RDF_TYPE, term)], format=ox.RdfFormat.N_TRIPLES) or b""
        return ("triple", line.decode().split(" ", 2)[2].removesuffix(" .\n"), None, None, None)
    return ("iri" if isinstance(term, ox.NamedNode) else "blank", term.value, None, None, None)


def check_parquet(quadmill: str, store: Path, quads: list[ox.Quad]) -> None:
    folder = store.with_name("parquet")
    run(quadmill, "export", store, "--to", "parquet", "--order", "pos", "-o", folder)
    database = duckdb.connect(config={"autoinstall_known_extensions": False})
    for table in ("terms", "quads"):
        database.read_parquet(str(folder / f"{table}.parquet")).create_view(table)
    columns = ", ".join(f"{t}.{c}" for t in "spog" for c in ("kind", "value", "datatype", "language", "direction"))
    joins = " ".join(f"LEFT JOIN terms {place} ON {place}.id = quads.{place}" for place in "spog")
    joined = database.sql(f"SELECT {columns} FROM quads {joins}").fetchall()
    wanted = [sum((fields(t) for t in (q.subject, q.predicate, q.object, q.graph_name)), ()) for q in quads]
    expect("DuckDB's join", Counter(joined), Counter(wanted))
    rows = database.sql("SELECT p, o, s, g FROM quads").fetchall()
    expect("the order of quads.parquet", rows, sorted(rows))
    query = "SELECT min(stats_min_value::BIGINT), max(stats_max_value::BIGINT) FROM parquet_metadata(?)"
    bounds = database.execute(query + " WHERE path_in_schema = 'p'", [str(folder / "quads.parquet")]).fetchone()
    expect("the statistics of quads.parquet", bounds, (rows[0][0], rows[-1][0]))


def check_npy(quadmill: str, store: Path, dump: bytes) -> None:
    folder = store.with_name("npy")
    run(quadmill, "export", store, "--to", "npy", "-o", folder)
    terms = [b"", *(term + b" " for term in (folder / "terms.txt").read_bytes().split(b"\n")[:-1])]
    rows = numpy.load(folder / "quads.npy", mmap_mode="r").tolist()
    expect("NumPy's rows", b"".join(terms[s] + terms[p] + terms[o] + terms[g] + b".\n" for s, p, o, g in rows), dump)


def check_stats(quadmill: str, store: Path, quads: list[ox.Quad]) -> None:
    stats = json.loads(run(quadmill, "stats", store, "--json"))
    literals = [quad.object for quad in quads if isinstance(quad.object, ox.Literal)]
    typed = {(quad.subject, quad.object) for quad in quads if quad.predicate == RDF_TYPE}
    wanted = {
        "quads": len(ox.Dataset(quads)),
        "triples": len({quad.triple for quad in quads}),
        "subjects": len({quad.subject for quad in quads}),
        "predicates": len({quad.predicate for quad in quads}),
        "objects": len({quad.object for quad in quads}),
        "by_graph": Counter(str(q.graph_name) for q in quads if not isinstance(q.graph_name, ox.DefaultGraph)),
        "by_predicate": Counter(str(quad.predicate) for quad in quads),
        "by_class": Counter(str(kind) for _, kind in typed),
        "by_datatype": Counter(str(literal.datatype) for literal in literals),
        "by_language": Counter(literal.language for literal in literals if literal.language),
    }
    for key, value in wanted.items():
        expect(f"stats, {key}", stats[key], value)
    void = ox.parse(run(quadmill, "stats", store, "--void"), ox.RdfFormat.TURTLE, lenient=True)
    partitions = [quad for quad in void if quad.predicate.value == "http://rdfs.org/ns/void#propertyPartition"]
    expect("VoID's partitions", len(partitions), stats["predicates"])


def check_recipes(quadmill: str, page: Path, folder: Path) -> None:
    """Runs every block of code in a page of the manual, as its reader would."""
    (folder / "datasets").symlink_to(PROJECT / "datasets")
    (folder / "quadmill").symlink_to(Path(quadmill).resolve())
    for language, code in re.findall(r"```(sh|python)\n(.*?)```", page.read_text(), re.DOTALL):
        command = ["bash", "-ec", f"PATH=$PWD:$PATH\n{code}"] if language == "sh" else [sys.executable, "-c", code]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
        expect(f"the recipe\n{code}{done.stderr}", (done.returncode, bool(done.stdout + done.stderr)), (0, True))


def main(quadmill: str, inputs: list[str]) -> None:
    for path in inputs:
        with tempfile.TemporaryDirectory() as folder:
            store = Path(folder) / "store.qm"
            run(quadmill, "load", path, "-o", store)
            dump = run(quadmill, "dump", store)
            quads = list(ox.parse(dump, ox.RdfFormat.N_QUADS, lenient=True))
            check_parquet(quadmill, store, quads)
            check_npy(quadmill, store, dump)
            check_stats(quadmill, store, quads)
    for page in RECIPES:
        with tempfile.TemporaryDirectory() as folder:
            check_recipes(quadmill, PROJECT / "docs" / page, Path(folder))
    print(f"exports: {len(inputs) + len(RECIPES)} passed, 0 failed")


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    main(sys.argv[1], sys.argv[2:])
