"""The keyword options, which are the command's flags with `_` for `-`, and their way onto a command line."""

import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal, Protocol, TypedDict, runtime_checkable

from . import _native

Path = str | os.PathLike[str]
Size = int | str
"""Bytes, or a text such as `256M`."""
Values = str | Iterable[str]
Pairs = tuple[str, str] | Iterable[tuple[str, str]] | Mapping[str, str]


@runtime_checkable
class Bar(Protocol):
    """A progress bar, such as tqdm's, which is shown each phase."""

    total: Any

    def reset(self, total: float | None = ..., /) -> object: ...
    def set_description(self, name: str, /) -> object: ...
    def update(self, amount: int, /) -> object: ...


class Options(TypedDict, total=False):
    """Those of every function: resources, and how RDF is read."""

    progress: Callable[[int], object] | Bar | None
    threads: int | None
    memory: Size | None
    temp_dir: Path | None
    force: bool
    format: str | None
    dialect: Literal["rdf-star", "occurrences"] | None
    context: Mapping[str, Path] | None
    contexts: Path | None
    json_ld_1_0: bool
    base: str | None
    base_from_path: str | bool | None
    strict: bool
    skip_invalid: bool
    keep_going: bool
    list_passed_over: bool
    rejects: Path | None
    repair: bool
    canonical_values: bool
    shared_blank_nodes: bool
    max_depth: int | None
    max_line: Size | None
    max_expansion: int | None


class _Graphs(Options, total=False):
    graph: str | None
    graph_from_path: str | bool | None


class _Filters(_Graphs, total=False):
    keep_predicate: Values | None
    drop_predicate: Values | None
    keep_subject: Values | None
    drop_subject: Values | None
    keep_graph: Values | None
    drop_graph: Values | None
    keep_language: Values | None
    rewrite: Pairs | None
    skolemize: str | None
    triple_terms_as: Literal["nodes"] | None


class _Writing(TypedDict, total=False):
    to: str | None
    flatten_graphs: bool
    prefix: Mapping[str, str] | None


class PatchOptions(Options, total=False):
    level: int | None


class LoadOptions(_Filters, PatchOptions, total=False):
    resume: bool
    part: tuple[int, int] | str | None


class ValidateOptions(_Graphs, total=False):
    datatypes: bool


class MergeOptions(PatchOptions, total=False):
    partial: bool
    ignore_parts: bool


class ConvertOptions(_Filters, _Writing, total=False):
    pass


class IsoOptions(Options, total=False):
    max_work: int | None
    mapping: Path | None


class DiffOptions(Options, total=False):
    max_work: int | None
    removed: Path | None
    added: Path | None


class SubsetOptions(PatchOptions, total=False):
    having: Pairs | None
    subjects: Path | Iterable[Path] | None
    subject: Values | None
    hops: int
    hub_size: int | None
    invert: bool


class SplitOptions(Options, _Writing, total=False):
    files: int | None
    size: Size | None
    compress: Literal["gz", "bz2", "xz", "zst"] | None


def _word(name: str, value: object) -> str:
    if isinstance(value, str | bytes | os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, int) and not isinstance(value, bool):
        return str(value)
    raise TypeError(f"{name} cannot be {value!r}")


def _words(name: str, flag: str, shape: str, value: object) -> list[str]:
    if shape in ("switch", "optional") and isinstance(value, bool):
        return [flag] if value else []
    if shape == "switch":
        raise TypeError(f"{name} is True or False, and not {value!r}")
    if name == "part" and isinstance(value, tuple):
        value = "/".join(map(str, value))
    if isinstance(value, Mapping):
        value = value.items() if shape == "pairs" else [f"{key}={_word(name, item)}" for key, item in value.items()]
    is_list = shape in ("many", "pairs") and not isinstance(value, str | bytes | os.PathLike)
    values: list[Any] = list(value) if is_list and isinstance(value, Iterable) else [value]
    if not values and name.startswith("keep_"):
        # Left out, the option would keep everything.
        raise ValueError(f"{name} is empty; None keeps all")
    if shape != "pairs":
        return [f"{flag}={_word(name, item)}" for item in values]
    pairs = [values] if values and all(isinstance(item, str) for item in values) else values
    if any(isinstance(pair, str) or len(pair) != 2 for pair in pairs):
        raise TypeError(f"{name} takes pairs")
    return [word for pair in pairs for word in (flag, *(_word(name, item) for item in pair))]


def to_flags(command: str, options: Mapping[str, object]) -> list[str]:
    """Leaves out those that are None."""
    known = {flag.replace("-", "_").replace(".", "_"): (f"--{flag}", shape) for flag, shape in _native.flags(command)}
    words = []
    for name, value in options.items():
        if name not in known or name in ("json", "quiet"):
            raise TypeError(f"{command}() got an unexpected keyword argument {name!r}")
        if value is not None:
            words += _words(name, *known[name], value)
    return words
