import importlib.util
import re
import subprocess
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import duckdb
import polars
import pytest
import quadmill
from conftest import INSTALLED, PROJECT


@pytest.fixture(params=[None, "32M"])
def store(request, bulk):
    quadmill.load([bulk, "datasets/sample.nt"], "a.qm")
    return quadmill.Store("a.qm", memory=request.param)


def test_iteration_is_the_dump(store, command):
    lines = [" ".join(filter(None, quad)) + " .\n" for quad in store]
    assert "".join(lines).encode() == command("dump", "a.qm") and len(lines) == len(store) > 100_000
    assert next(iter(store)).subject == "<http://example.org/mill/de-valk>"


def test_threads_that_share_an_iterator_get_each_quad_once(store):
    with ThreadPoolExecutor(4) as threads:
        shares = threads.map(list, [iter(store)] * 4)
        assert Counter(quad for share in shares for quad in share) == Counter(store)


def test_patterns_and_ids(store):
    quads = list(store)
    for pattern, fits in [
        ({"subject": "x:s77"}, lambda quad: quad.subject == "<x:s77>"),
        ({"predicate": store.id("<x:p3>"), "graph": "default"}, lambda quad: quad[1::2] == ("<x:p3>", None)),
        ({"object": '"\\u00E9\\n7"@EN'}, lambda quad: quad.object == '"é\\n7"@en'),
    ]:
        expected = list(filter(fits, quads))
        assert expected and list(store.match(**pattern)) == expected
        assert polars.DataFrame(store.to_arrow(**pattern)).rows() == expected
        assert [tuple(map(store.term, row)) for row in store.to_numpy(**pattern)[:50]] == expected[:50]
    assert not list(store.match(subject="x:none")) and store.to_numpy(graph=-1).shape == (0, 4)
    assert [store.id("x:none"), store.term(0), store.term(store.info.terms + 1)] == [None] * 3
    with pytest.raises(TypeError):
        store.match(subjects="x:s77")


def test_duckdb_and_polars_read_the_streams_without_pyarrow(store):
    assert importlib.util.find_spec("pyarrow") is None
    text, ids, terms = store.to_arrow(), store.to_arrow(ids=True), store.terms_to_arrow()  # noqa: F841 - SQL names them.
    database = duckdb.connect(config={"autoinstall_known_extensions": False})
    assert database.sql("SELECT * FROM text").fetchall() == polars.DataFrame(text).rows() == list(store)
    assert (polars.DataFrame(ids).to_numpy() == store.to_numpy()).all()
    joined = "SELECT s.term, o.term FROM ids JOIN terms s ON s.id = subject JOIN terms o ON o.id = object"
    assert sorted(database.sql(joined).fetchall()) == sorted(quad[::2] for quad in store)
    found = database.sql("SELECT kind, value, language, direction FROM terms WHERE language = 'fa'").fetchall()
    assert found == [("literal", "آسیاب بادی", "fa", "rtl")]


def test_damage_is_an_error_and_not_an_early_end(store):
    data = bytearray(Path("a.qm").read_bytes())
    data[store.info.dictionary_bytes + store.info.quad_bytes // 2] ^= 1
    Path("b.qm").write_bytes(data)
    damaged = quadmill.Store("b.qm")
    for read in (list, quadmill.Store.to_numpy):
        with pytest.raises(quadmill.DamagedStoreError, match="checksum"):
            read(damaged)
    with pytest.raises(Exception, match="checksum"):
        polars.DataFrame(damaged.to_arrow())
    with pytest.raises(quadmill.DamagedStoreError):
        quadmill.Store("bulk.nq")


def test_a_term_is_taken_apart():
    subject, predicate, literal = quadmill.Term.parse('<<(_:a <x:p> "a\\u0009b"@EN--rtl)>>').triple
    assert (subject.kind, subject.value, predicate.value, predicate.triple) == ("blank", "a", "x:p", None)
    assert (literal.value, literal.language, literal.direction) == ("a\tb", "en", "rtl")
    assert str(literal) == '"a\\tb"@en--rtl'
    with pytest.raises(ValueError, match="not a term"):
        quadmill.Term.parse("two words")


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_manual_runs(page):
    blocks = re.findall(r"```python\n(.*?)```", (PROJECT / page).read_text(), re.DOTALL)
    assert subprocess.run([sys.executable, "-c", "\n".join(blocks)], check=True, capture_output=True).stdout


def test_the_recipes_run():
    """On a sample, under the names of the dumps."""
    for name in ("latest-truthy.nt.bz2", "2026-11.nt.gz", "2026-12.nt.gz"):
        quadmill.convert("datasets/sample.nt", name)
    script = "\n".join(re.findall(r"```sh\n(.*?)```", (PROJECT / "docs/recipes.md").read_text(), re.DOTALL))
    subprocess.run(["bash", "-ec", f"PATH={INSTALLED.parent}:$PATH\n{script}"], check=True)
    assert list(Path("parts").iterdir())


def test_none_in_a_pattern_is_not_taken_for_any(store):
    for read in (store.match, store.to_arrow, store.to_numpy):
        for pattern in ({"subject": store.id("x:none")}, {"object": store.term(0)}, {"graph": None}):
            with pytest.raises(TypeError, match="leave it out"):
                read(**pattern)
