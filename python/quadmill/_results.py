"""What the functions return. The fields are named as the keys of the command's `--json`."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, TypeVar


@dataclass(frozen=True, kw_only=True)
class Fault:
    """A bad statement that was skipped, or a document that could not be read to its end."""

    file: str
    line: int
    column: int
    reason: str
    text: str
    failed_document: bool


@dataclass(frozen=True, kw_only=True)
class Result:
    faults: list[Fault] = field(default_factory=list, repr=False)
    """The first 100 that were met in reading RDF; the option `rejects` lists all."""


@dataclass(frozen=True, kw_only=True)
class Parts:
    """Which parts of a load a store holds, if not all."""

    held: list[int]
    count: int


@dataclass(frozen=True, kw_only=True)
class Info:
    """The counts and sizes of a store."""

    quads: int
    named_quads: int
    terms: int
    bytes: int
    dictionary_bytes: int
    quad_bytes: int
    version: int
    parts: Parts | None = None


@dataclass(frozen=True, kw_only=True)
class Report(Result):
    """What was read."""

    statements: int
    filtered: int = 0
    rejected: int
    repaired: int
    ignored_keys: int
    documents: int
    failed_documents: int
    passed_over: int
    input_bytes: int
    seconds: float


@dataclass(frozen=True, kw_only=True)
class Validated(Report):
    """True if the command would exit with 0."""

    valid: bool
    ill_typed: int

    def __bool__(self) -> bool:
        return self.valid


@dataclass(frozen=True, kw_only=True)
class Loaded(Info, Report):
    runs: int
    resumed_runs: int


@dataclass(frozen=True, kw_only=True)
class Merged(Info, Result):
    pass


@dataclass(frozen=True, kw_only=True)
class Subsetted(Info, Result):
    unknown_subjects: int
    hubs: int


@dataclass(frozen=True, kw_only=True)
class Patched(Info, Result):
    removed: int
    added: int
    absent: int


@dataclass(frozen=True, kw_only=True)
class Isomorphism(Result):
    """True if the datasets are isomorphic. If not, `file` has the `statement` that shows it."""

    isomorphic: bool
    blank_nodes: int | None = None
    reason: str | None = None
    statement: str | None = None
    file: str | None = None

    def __bool__(self) -> bool:
        return self.isomorphic


@dataclass(frozen=True, kw_only=True)
class Diff(Result):
    """True if anything was removed or added."""

    removed: int
    added: int
    isomorphic: bool

    def __bool__(self) -> bool:
        return not self.isomorphic


@dataclass(frozen=True, kw_only=True)
class Split(Result):
    quads: int
    files: int
    oversized: int


T = TypeVar("T", bound=Info | Result)


def make(kind: type[T], answer: Mapping[str, Any]) -> T:
    values = {**answer, "valid": answer.get("yes"), "faults": [Fault(**fault) for fault in answer.get("faults", ())]}
    values["parts"] = Parts(**answer["parts"]) if "parts" in answer else None
    return kind(**{known.name: values[known.name] for known in fields(kind) if known.name in values})
