import dataclasses
import gzip
import io
import json
import pickle
import subprocess
import tempfile
import typing
from pathlib import Path

import pytest
import quadmill
from conftest import INSTALLED
from quadmill import _native, _options

SAMPLES = ["datasets/sample.nt", Path("datasets/sample.nq"), "datasets/sample.ttl"]
BAD = '<x:s> <x:p> "a" .\n<x:s> <x:é> <two words> .\n'.encode()


def test_the_module_and_both_commands_write_the_same_bytes(command):
    options = {"keep_language": ["en", "ja"], "rewrite": ("http://example.org/", "x:"), "level": 9, "memory": 1 << 28}
    flags = ["--keep-language", "en,ja", "--rewrite", "http://example.org/", "x:", "--level", "9", "--json"]
    loaded = quadmill.load(SAMPLES, "module.qm", skip_invalid=True, strict=False, base=None, **options)
    printed = json.loads(command("load", *SAMPLES, "-o", "command.qm", *flags))
    subprocess.run([INSTALLED, "load", *SAMPLES, "-o", "installed.qm", *flags], check=True)
    assert len({Path(f"{name}.qm").read_bytes() for name in ("module", "command", "installed")}) == 1
    assert dataclasses.asdict(loaded) == printed | {"seconds": loaded.seconds, "faults": [], "parts": None}
    assert loaded.filtered > 0
    assert subprocess.run([INSTALLED, "iso", *SAMPLES[:2]], check=False, capture_output=True).returncode == 1


@pytest.mark.parametrize("name", ["load", "validate", "merge", "convert", "iso", "diff", "patch", "subset", "split"])
def test_the_typed_options_are_the_flags(name):
    flags = {flag.replace("-", "_").replace(".", "_") for flag, _ in _native.flags(name)} - {"json", "quiet", "output"}
    assert set(typing.get_type_hints(getattr(_options, f"{name.title()}Options"))) == flags | {"progress"}


def test_file_objects_go_in_and_come_out(bulk, command):
    text = Path(bulk).read_bytes()
    Path("a.nq.gz").write_bytes(gzip.compress(text))
    quadmill.load(bulk, "path.qm")
    with open("a.nq.gz", "rb") as packed, gzip.open("a.nq.gz") as unpacked, open("path.qm", "rb") as store:
        for source in (io.BytesIO(text), packed, unpacked, store, quadmill.Store("path.qm")):
            quadmill.load(source, "object.qm", force=True)
            assert Path("object.qm").read_bytes() == Path("path.qm").read_bytes()
    out = io.BytesIO()
    assert quadmill.convert(io.BytesIO(text), out, to="trig", prefix={"e": "x:"}).statements == 100_000
    assert out.getvalue() == command("convert", bulk, "--to", "trig", "--prefix", "e=x:")
    assert quadmill.merge((io.BytesIO(b"_:a <x:p> <x:o> .") for _ in range(3)), "three.qm").quads == 3


def test_comparing_patching_and_cutting(bulk):
    old, new = b'_:a <x:p> "old" .\n_:a <x:q> <x:o> .\n', b'_:b <x:p> "new" .\n_:b <x:q> <x:o> .\n'
    verdict, changes = quadmill.iso(io.BytesIO(old), io.BytesIO(new)), io.BytesIO()
    assert not verdict and verdict.file in ("<stream 1>", "<stream 2>") and verdict.statement.startswith("_:")
    assert quadmill.diff(io.BytesIO(old), io.BytesIO(new), changes).added == 1
    assert quadmill.diff(io.BytesIO(old), io.BytesIO(new), "changes.rdfp.gz", removed="removed.qm").removed == 1
    assert gzip.decompress(Path("changes.rdfp.gz").read_bytes()) == changes.getvalue()
    quadmill.patch(io.BytesIO(old), "changes.rdfp.gz", "patched.qm")
    assert quadmill.iso("patched.qm", io.BytesIO(new)).blank_nodes == 1

    parts = [quadmill.load(bulk, f"{part}.qm", part=(part, 2)).parts for part in (1, 2)]
    assert parts[1] == quadmill.Parts(held=[2], count=2)
    assert quadmill.merge(["1.qm", "2.qm"], "all.qm", shared_blank_nodes=True).quads == 100_000
    assert quadmill.subset("all.qm", "some.qm", having=[("x:p0", '"é\\n7"@en')], subject=["x:s9"]).quads == 10
    assert quadmill.split("all.qm", "parts", files=2, compress="zst").files == 2
    assert quadmill.iso("parts", "all.qm")


def test_faults_have_their_place(folder):
    Path("bad.nt").write_bytes(BAD)
    with pytest.raises(quadmill.ParseError, match="bad.nt:2:17") as caught:
        quadmill.load("bad.nt", "a.qm")
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.file, error.line, error.column, error.kind) == ("bad.nt", 2, 17, "syntax")
    assert not list(folder.glob("a.qm*"))
    checked = quadmill.validate("bad.nt")
    assert not checked and [(fault.line, fault.column) for fault in checked.faults] == [(2, 17)]
    loaded = quadmill.load("bad.nt", "a.qm", skip_invalid=True, rejects="rejects.jsonl")
    assert (loaded.quads, loaded.rejected, loaded.faults) == (1, 1, checked.faults)
    assert json.loads(Path("rejects.jsonl").read_text())["line"] == 2


@pytest.mark.parametrize(
    ("inputs", "options", "expected"),
    [
        ("missing.nt", {}, FileNotFoundError),
        (SAMPLES, {"rejects": "datasets/sample.tsv"}, FileExistsError),
        (io.BytesIO(gzip.compress(BAD[:18] * 999)[:-9]), {}, OSError),
        (SAMPLES, {"memory": "1K"}, quadmill.RefusedError),
        (SAMPLES, {"memroy": "1G"}, TypeError),
        (SAMPLES, {"strict": "no"}, TypeError),
        (SAMPLES, {"rewrite": ["x:"]}, TypeError),
        (SAMPLES, {"keep_predicate": []}, ValueError),
        ([], {}, quadmill.RefusedError),
        (io.StringIO("<x:s> <x:p> <x:o> ."), {}, TypeError),
        (BAD, {}, TypeError),
    ],
)
def test_what_cannot_be_done_raises_and_leaves_nothing(folder, inputs, options, expected):
    with pytest.raises(expected):
        quadmill.load(inputs, "a.qm", **options)
    assert [path.name for path in folder.iterdir()] == ["datasets"]


def test_what_is_passed_over_is_a_warning_and_nothing_is_printed(capfd):
    with pytest.warns(quadmill.QuadmillWarning, match="passed over") as caught:
        assert quadmill.validate("datasets", base_from_path=True).passed_over > 0
    assert caught[0].filename == __file__ and capfd.readouterr() == ("", "")


class Sipping:
    """Takes ten bytes at a time."""

    data = b""

    def write(self, data):
        self.data += data[:10]
        return len(data[:10])


def test_no_output_is_lost_in_silence(command):
    quadmill.convert(SAMPLES, sink := Sipping())
    assert sink.data == command("convert", *SAMPLES)
    for nowhere in (None, "-", Path("./-")):
        with pytest.raises(TypeError):
            quadmill.convert(SAMPLES, nowhere)
    with pytest.raises(OSError, match="space"), open("/dev/full", "wb", buffering=0) as full:
        quadmill.convert(SAMPLES, full)
    with pytest.warns(quadmill.QuadmillWarning, match="skipped"):
        assert quadmill.iso(io.BytesIO(BAD), io.BytesIO(BAD[:18]), skip_invalid=True)


def test_no_file_behind_a_file_object_is_both_read_and_written(folder):
    text = BAD[:18] * 3
    Path("a.nt").write_bytes(text)
    Path("a.nt.gz").write_bytes(packed := gzip.compress(text))
    Path("alias.nt").symlink_to("a.nt")
    with open("a.nt", "rb") as read, open("a.nt", "ab") as appended, gzip.open("a.nt.gz") as unpacked:
        for call in [
            lambda: quadmill.convert(read, "a.nt", force=True),
            lambda: quadmill.load(read, "alias.nt", force=True),
            lambda: quadmill.load(read, "a.qm", rejects="a.nt", force=True),
            lambda: quadmill.convert(unpacked, "a.nt.gz", force=True),
            lambda: quadmill.convert("alias.nt", appended),
            lambda: quadmill.convert(read, appended),
            lambda: quadmill.diff(SAMPLES[0], "a.nt", appended),
            lambda: quadmill.convert(SAMPLES, appended, rejects="a.nt", force=True),
        ]:
            read.seek(0)
            with pytest.raises(quadmill.RefusedError) as caught:
                call()
            assert caught.value.kind == "output_conflict"
    assert (Path("a.nt").read_bytes(), Path("a.nt.gz").read_bytes()) == (text, packed)
    assert sorted(path.name for path in folder.iterdir()) == ["a.nt", "a.nt.gz", "alias.nt", "datasets"]


def test_the_name_of_a_file_object_tells_the_syntax_to_write(command):
    for name, opener, to, expected in [
        ("a.ttl", open, None, "ttl"),
        ("a.rdf.gz", gzip.open, None, "rdfxml"),
        ("a.jsonld", open, "nt", "nt"),
        ("a", open, None, "nq"),
    ]:
        with opener(name, "wb") as out:
            quadmill.convert("datasets/sample.nt", out, to=to)
        with opener(name, "rb") as written:
            assert written.read() == command("convert", "datasets/sample.nt", "--to", expected)


def test_a_diff_is_true_if_anything_differs():
    assert quadmill.diff(*SAMPLES[:2]) and not quadmill.diff(SAMPLES[0], SAMPLES[0])


def test_a_spooled_file_stays_in_memory():
    with tempfile.SpooledTemporaryFile(1 << 20) as out:
        quadmill.convert("datasets/sample.nt", out)
        assert out.tell() > 0 and out.name is None
