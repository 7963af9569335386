import io
import os
import signal
import subprocess
import sys
import threading
import time

import pytest
import quadmill
from conftest import INSTALLED
from tqdm import tqdm

LINES = b"<x:s> <x:p> <x:o> .\n" * 10_000


def test_tqdm_counts_the_bytes_or_shows_each_phase(bulk):
    with tqdm(total=os.path.getsize(bulk), file=io.StringIO()) as bar:
        quadmill.load(bulk, "a.qm", progress=bar.update)
        assert bar.n == bar.total
    with tqdm(file=(shown := io.StringIO())) as bar:
        quadmill.split(bulk, "parts", files=2, progress=bar)
        assert (bar.n, bar.total) == (100_000, 100_000)
    assert "parse" in shown.getvalue() and "measure" in shown.getvalue()


def test_other_threads_run_meanwhile():
    """The load cannot end unless this thread feeds it."""
    os.mkfifo("a.nt")
    results = []
    loading = threading.Thread(target=lambda: results.append(quadmill.load("a.nt", "a.qm")))
    loading.start()
    with open("a.nt", "wb") as pipe:
        pipe.writelines([LINES] * 50)
    loading.join()
    assert results[0].statements == 500_000


class Endless:
    def __init__(self, fails_after=float("inf")):
        self.left = fails_after

    def read(self, size):
        self.left -= 1
        if self.left < 0:
            raise ZeroDivisionError
        return LINES if size > len(LINES) else b"\n"


def test_the_exception_of_a_file_or_a_callback_ends_the_work(folder, monkeypatch):
    # On a slow disk the work would outlast the usual wait, and clean up later.
    monkeypatch.setattr("quadmill._running.GRACE_SECONDS", 120)
    with pytest.raises(ZeroDivisionError):
        quadmill.load(Endless(fails_after=30), "a.qm", keep_going=True)
    with pytest.raises(ZeroDivisionError):
        quadmill.convert(Endless(), "a.nt", progress=lambda amount: amount / 0)
    with pytest.raises(ZeroDivisionError):
        quadmill.load("datasets/sample.nt", "a.qm", progress=lambda amount: amount / 0)
    assert os.listdir(folder) == ["datasets"]


FORKING = """
import os, signal, threading, quadmill
quadmill.load("datasets/sample.nt", "a.qm")
store, is_done = quadmill.Store("a.qm"), threading.Event()
look_up = lambda: store.id(store.term(3)) == 3
load = lambda: quadmill.load("datasets/sample.nt", f"{os.getpid()}.qm", force=True).quads == len(store)
def repeat(work):
    while not is_done.is_set():
        work()
for work in (look_up, load):
    threading.Thread(target=repeat, args=[work]).start()
try:
    for _ in range(150):
        if (child := os.fork()) == 0:
            signal.alarm(60)
            os._exit(0 if look_up() and load() else 1)
        assert os.waitpid(child, 0)[1] == 0
finally:
    is_done.set()
"""


def test_a_child_that_is_forked_while_other_threads_work_can_work_too():
    subprocess.run([sys.executable, "-c", FORKING], check=True)


LOAD = "import quadmill\ntry: quadmill.load('-', 'a.qm', memory='32M')\nexcept KeyboardInterrupt: raise SystemExit(7)"


@pytest.mark.parametrize("is_fed", [True, False])
@pytest.mark.parametrize(
    ("program", "code"), [([sys.executable, "-c", LOAD], 7), ([INSTALLED, "load", "-", "-o", "a.qm"], -signal.SIGINT)]
)
def test_ctrl_c_leaves_no_output(folder, program, code, is_fed):
    # A child would inherit that the signal is ignored, as it is in the background.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with subprocess.Popen(program, stdin=subprocess.PIPE, bufsize=0) as child:
        for _ in range(20):
            child.stdin.write(LINES)
        assert (folder / "a.qm.partial").exists()
        child.send_signal(signal.SIGINT)
        deadline = time.monotonic() + 60
        with pytest.raises(BrokenPipeError):
            while time.monotonic() < deadline:
                child.stdin.write(LINES) if is_fed or child.poll() is not None else time.sleep(0.01)
    assert (child.returncode, os.listdir(folder)) == (code, ["datasets"])
