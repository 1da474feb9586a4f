"""Verdicts as text for the journal, from which a resumed comparison rebuilds its listing and its summary."""

import base64
import io
import pickle
import zlib
from typing import Any

from golem_mp.comparison import verdict as verdicts
from golem_mp.comparison.verdict import RecordVerdict
from golem_mp.errors import InputError
from golem_mp.formats.csv.reader import Rows
from golem_mp.formats.json_lines import AmbiguousObject
from golem_mp.kinematics.reading.numbers import BareNumber


class Lost(RecordVerdict):
    """A record that killed its workers. It is no bad input, but has no verdict either."""


_OF_VERDICTS = (each for each in vars(verdicts).values() if getattr(each, "__module__", None) == verdicts.__name__)
_PLAIN_DATA = {
    (kind.__module__, kind.__name__): kind
    for kind in (*_OF_VERDICTS, Lost, Rows, AmbiguousObject, BareNumber)
    if isinstance(kind, type)
}


class _DataOnly(pickle.Unpickler):
    """A journal is a file like any other, so it must not be able to name code to run."""

    def find_class(self, module: str, name: str) -> Any:
        return _PLAIN_DATA[module, name]


def as_memo(verdict: RecordVerdict) -> str:
    return base64.b64encode(zlib.compress(pickle.dumps(verdict), 1)).decode()


def from_memo(memo: str) -> RecordVerdict:
    try:
        verdict = _DataOnly(io.BytesIO(zlib.decompress(base64.b64decode(memo)))).load()
    except Exception:
        verdict = None
    if not isinstance(verdict, RecordVerdict) or not all(hasattr(value, "regions") for value in verdict.values):
        raise InputError("cannot resume: the journal is damaged or outdated; leave out --resume to start afresh")
    return verdict
