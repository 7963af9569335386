"""Reading a store."""

from __future__ import annotations

import json
import operator
import os
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple, TypedDict, cast

from . import _native
from ._options import Path, Size
from ._results import Info, make

if TYPE_CHECKING:
    import numpy
    from numpy.typing import NDArray
    from typing_extensions import Unpack

# No quad has it, so it stands for a term that the store lacks.
_ABSENT = 2**64 - 1

Kind = Literal["iri", "blank", "literal", "triple"]


class Quad(NamedTuple):
    """A statement whose terms are canonical N-Triples text, which `Term.parse` takes apart."""

    subject: str
    predicate: str
    object: str
    graph: str | None
    """None is the default graph."""


@dataclass(frozen=True)
class Term:
    """The parts of a term. `str` gives its canonical text."""

    text: str
    kind: Kind
    value: str
    """An IRI, a label or a lexical form, without brackets, quotes, escapes or `_:`. Of a triple term, its text."""
    datatype: str | None
    language: str | None
    direction: str | None

    @classmethod
    def parse(cls, text: str) -> Term:
        """From N-Triples text in any spelling."""
        text, (kind, value, datatype, language, direction), _ = _native.term_parts(text)
        return cls(text, cast("Kind", kind), value or "", datatype, language, direction)

    @property
    def triple(self) -> tuple[Term, ...] | None:
        """The subject, predicate and object of a triple term."""
        return tuple(map(Term.parse, _native.term_parts(self.text)[2])) or None

    def __str__(self) -> str:
        return self.text


class Pattern(TypedDict, total=False):
    """Each is an IRI, a term as in N-Triples, or an ID; one left out allows any. The default graph is `default`."""

    subject: str | Term | int
    predicate: str | Term | int
    object: str | Term | int
    graph: str | Term | int


class ArrowStream:
    """A table that DuckDB, Polars and pyarrow read in batches, as often as they like."""

    def __init__(self, store: _native.Store, table: str, wanted: list[int | None]) -> None:
        self._store, self._table, self._wanted = store, table, wanted

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._store.arrow(self._table, self._wanted)


class Store:
    """A store that is open for reading, from any number of threads. In the functions it stands for its path.

    `memory` bounds each scan. One that has room for all terms as text is fastest.
    """

    def __init__(self, path: Path, *, threads: int | None = None, memory: Size | None = None) -> None:
        self._path = os.path.abspath(path)
        self._store = _native.Store(os.fspath(path), threads or 0, None if memory is None else str(memory))
        self.info: Info = make(Info, json.loads(self._store.info()))

    def __fspath__(self) -> str:
        return self._path

    def __repr__(self) -> str:
        return f"<quadmill.Store {self._path!r} of {len(self)} quads>"

    def __len__(self) -> int:
        return self.info.quads

    def __iter__(self) -> Iterator[Quad]:
        return self.match()

    def term(self, id: int) -> str | None:
        """The text of the term with this ID, if there is one. IDs count from 1; 0 is the default graph."""
        return self._store.term(id) if 0 < operator.index(id) <= self.info.terms else None

    def id(self, term: str | Term) -> int | None:
        """The ID of an IRI or of a term as in N-Triples, if the store has it."""
        text = str(term)
        return self._store.id(text if text.startswith(("<", '"', "_:")) else f"<{text}>")

    def _wanted(self, pattern: Pattern) -> list[int | None]:
        for name in pattern.keys() - Quad._fields:
            raise TypeError(f"unexpected keyword argument {name!r}")

        def find(place: str, term: object) -> int:
            if isinstance(term, str | Term):
                return 0 if (place, term) == ("graph", "default") else self.id(term) or _ABSENT
            if term is None:
                # `id`, `term` and `Quad.graph` give None for things that are not "any".
                hint = ', or give "default" for the default graph' if place == "graph" else ""
                raise TypeError(f"{place} cannot be None; leave it out to allow any{hint}")
            number = operator.index(cast("int", term))
            return number if 0 <= number < _ABSENT else _ABSENT

        return [find(place, pattern.get(place)) if place in pattern else None for place in Quad._fields]

    def match(self, **pattern: Unpack[Pattern]) -> Iterator[Quad]:
        """The quads that fit, in the order of their texts. With a subject, only its blocks are read."""
        return map(Quad._make, self._store.texts(self._wanted(pattern)))

    def to_arrow(self, *, ids: bool = False, **pattern: Unpack[Pattern]) -> ArrowStream:
        """The quads that fit, in the columns subject, predicate, object and graph: as text, or as 64-bit IDs."""
        return ArrowStream(self._store, "ids" if ids else "text", self._wanted(pattern))

    def terms_to_arrow(self) -> ArrowStream:
        """All terms, in the columns id, term, kind, value, datatype, language and direction."""
        return ArrowStream(self._store, "terms", self._wanted({}))

    def to_numpy(self, **pattern: Unpack[Pattern]) -> NDArray[numpy.int64]:
        """The IDs of the quads that fit, a row of four for each."""
        import numpy

        data = bytearray()
        for batch in self._store.ids(self._wanted(pattern)):
            data += batch
        return numpy.frombuffer(data, dtype=numpy.int64).reshape(-1, 4)
