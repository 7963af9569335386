"""These tests need the wheel installed. QUADMILL may name another build of the command to compare with."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

PROJECT = Path(__file__).resolve().parents[2]
INSTALLED = Path(sys.executable).with_name("quadmill")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Each test runs in a folder of its own, beside the samples."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "datasets").symlink_to(PROJECT / "datasets")
    return tmp_path


@pytest.fixture
def command():
    binary = os.environ.get("QUADMILL", INSTALLED)
    return lambda *words: subprocess.run([binary, *words], check=True, capture_output=True).stdout


@pytest.fixture
def bulk(folder):
    """Several blocks of quads and of terms."""
    graphs = ["", "<x:g> ", "_:g "]
    lines = (f'<x:s{n // 5}> <x:p{n % 7}> "é\\n{n}"@en {graphs[n % 3]}.\n' for n in range(100_000))
    (folder / "bulk.nq").write_text("".join(lines), encoding="utf-8")
    return "bulk.nq"
