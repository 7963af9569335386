"""The commands as functions. `quadmill COMMAND --help` describes the options."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING

from . import _options as options_of
from . import _results as results
from ._options import Path
from ._running import Source, Writable, run

if TYPE_CHECKING:
    from typing_extensions import Unpack

Sources = Source | Iterable[Source]


def _listed(sources: Sources) -> Iterable[Source]:
    is_one = isinstance(sources, str | bytes | os.PathLike) or hasattr(sources, "read")
    return [sources] if is_one else sources  # type: ignore[list-item, return-value]


def load(inputs: Sources, output: Path, **options: Unpack[options_of.LoadOptions]) -> results.Loaded:
    """Loads RDF into a store: files, folders, archives or binary file objects, compressed or not."""
    return results.make(results.Loaded, run("load", _listed(inputs), output, options))


def validate(inputs: Sources, **options: Unpack[options_of.ValidateOptions]) -> results.Validated:
    """Parses RDF to its end. Bad statements raise nothing: the result is false, and has them as `faults`."""
    return results.make(results.Validated, run("validate", _listed(inputs), None, options))


def merge(inputs: Sources, output: Path, **options: Unpack[options_of.MergeOptions]) -> results.Merged:
    """Merges stores, or RDF, into a store. Their blank nodes stay apart, unless `shared_blank_nodes` is set."""
    return results.make(results.Merged, run("merge", _listed(inputs), output, options))


def convert(inputs: Sources, output: Path | Writable, **options: Unpack[options_of.ConvertOptions]) -> results.Report:
    """Writes RDF or stores in the syntax `to`. By default the output's name tells that, or it is N-Quads."""
    return results.make(results.Report, run("convert", _listed(inputs), output, options))


def iso(a: Source, b: Source, **options: Unpack[options_of.IsoOptions]) -> results.Isomorphism:
    """Decides whether two stores, or RDF, are the same up to the labels of blank nodes."""
    return results.make(results.Isomorphism, run("iso", [a, b], None, options))


def diff(
    a: Source, b: Source, output: Path | Writable | None = None, **options: Unpack[options_of.DiffOptions]
) -> results.Diff:
    """Counts what was removed from `a` and added to give `b`, and writes that to `output` as RDF Patch."""
    return results.make(results.Diff, run("diff", [a, b], output, options))


def patch(store: Source, patches: Sources, output: Path, **options: Unpack[options_of.PatchOptions]) -> results.Patched:
    """Applies RDF Patch to a store, and writes the result as a store."""
    return results.make(results.Patched, run("patch", [store, *_listed(patches)], output, options))


def subset(store: Source, output: Path, **options: Unpack[options_of.SubsetOptions]) -> results.Subsetted:
    """Writes a store of all about the subjects that `having`, `subjects` or `subject` choose."""
    return results.make(results.Subsetted, run("subset", [store], output, options))


def split(store: Source, output: Path, **options: Unpack[options_of.SplitOptions]) -> results.Split:
    """Cuts a store into `files` files, or files of `size`, in the directory `output`."""
    return results.make(results.Split, run("split", [store], output, options))
