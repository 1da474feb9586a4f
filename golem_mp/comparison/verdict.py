"""What the comparison of one record found. These hold plain numbers and text only, so they pickle."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

PASSED, FAILED, UNCHECKED = "passed", "failed", "unchecked"


@dataclass(frozen=True, slots=True)
class Cause:
    """What explains a mismatch: a fixed word for programs, and a sentence with the particulars."""

    kind: str
    text: str


class LogDeterminant(NamedTuple):
    """log₂ of a normalised determinant, which is −∞ for zero, and the labels of its propagators."""

    log2_modulus: float
    propagators: tuple[int, ...]


@dataclass(frozen=True, slots=True)
class Conditioning:
    """det G and det S of a value's own propagators, and the smallest of any subset that is not exactly zero."""

    det_g: LogDeterminant
    det_s: LogDeterminant
    smallest_name: str
    smallest: LogDeterminant


@dataclass(frozen=True, slots=True)
class ValueVerdict:
    entry: dict[str, Any]
    """The value's name and arguments."""
    group: tuple[str, int]
    """Its kind of name, and its rank."""
    conditioning: Conditioning
    status: str
    digits: float | None = None
    """None if there is nothing to count, as where both programs find a singularity."""
    parts: dict[int, tuple[float | None, float | None]] = field(default_factory=dict)
    reference: list[tuple[str, str]] | None = None
    cause: Cause | None = None
    stated: int | None = None
    line: int | None = None
    regions: tuple[str, ...] = ()
    """What holds at its point, such as that an invariant is above its threshold."""


@dataclass(frozen=True, slots=True)
class TensorVerdict:
    """The tensor that a full set of five- or six-point form factors builds."""

    propagators: tuple[int, ...]
    rank: int
    digits: float


@dataclass(frozen=True, slots=True)
class RecordVerdict:
    """If the record is bad input, `error` says why, and there are no values."""

    line: int
    record: dict[str, Any]
    values: tuple[ValueVerdict, ...] = ()
    tensors: tuple[TensorVerdict, ...] = ()
    notes: tuple[str, ...] = ()
    error: str | None = None
    order: int = 0
    """The last power of ε that was compared."""
