"""Turns RDF dumps into dictionary-encoded, sorted, compressed ID files, and reads, compares and cuts those.

import quadmill

quadmill.load("dump.nt.gz", "dump.qm", memory="256M", skip_invalid=True)
for quad in quadmill.Store("dump.qm").match(subject="http://example.org/mill/de-valk"):
    print(quad.predicate, quad.object)
"""

from . import _native
from ._errors import (
    DamagedStoreError,
    Error,
    FileError,
    MissingFileError,
    OutputExistsError,
    ParseError,
    QuadmillWarning,
    RefusedError,
    UndecidedError,
)
from ._operations import convert, diff, iso, load, merge, patch, split, subset, validate
from ._results import (
    Diff,
    Fault,
    Info,
    Isomorphism,
    Loaded,
    Merged,
    Parts,
    Patched,
    Report,
    Split,
    Subsetted,
    Validated,
)
from ._store import ArrowStream, Quad, Store, Term

__version__: str = _native.VERSION

__all__ = [
    "ArrowStream",
    "DamagedStoreError",
    "Diff",
    "Error",
    "Fault",
    "FileError",
    "Info",
    "Isomorphism",
    "Loaded",
    "Merged",
    "MissingFileError",
    "OutputExistsError",
    "ParseError",
    "Parts",
    "Patched",
    "Quad",
    "QuadmillWarning",
    "RefusedError",
    "Report",
    "Split",
    "Store",
    "Subsetted",
    "Term",
    "UndecidedError",
    "Validated",
    "convert",
    "diff",
    "iso",
    "load",
    "merge",
    "patch",
    "split",
    "subset",
    "validate",
]
