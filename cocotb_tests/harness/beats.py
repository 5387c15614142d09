"""Beats as integers of any width, and the fields within them."""

import warnings
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

#: The one field of a payload that is a plain number.
PLAIN = "payload"
WORD_BITS = 32


class PayloadField(NamedTuple):
    name: str
    offset: int
    width: int
    signed: bool


def fields_of(layout: Any, plain_name: str = PLAIN) -> tuple[PayloadField, ...]:
    """The fields of an Amaranth layout, lowest first. A plain shape, such as ``signed(18)``, is one field."""
    from amaranth import Shape
    from amaranth.lib import data

    try:
        members = data.Layout.cast(layout)
    except TypeError:
        shape = Shape.cast(layout)
        return (PayloadField(plain_name, 0, shape.width, shape.signed),)
    fields = (PayloadField(str(name), f.offset, f.width, Shape.cast(f.shape).signed) for name, f in members)
    return tuple(sorted(fields, key=lambda field: field.offset))


def width_of(fields: tuple[PayloadField, ...]) -> int:
    return max(field.offset + field.width for field in fields)


def beat_type(width: int) -> np.dtype:
    """Past 64 bits, an array holds Python's own integers."""
    return np.dtype(np.uint32 if width <= 32 else np.uint64 if width <= 64 else object)


def integers(values: ArrayLike) -> np.ndarray:
    """An exact array. On its own, numpy would make floats of a list that has both small and huge numbers."""
    array = np.asarray(values)
    if array.dtype.kind == "f" and not isinstance(values, np.ndarray):
        array = np.array(values, object)
    if array.dtype.kind == "O":
        return np.array([int(value) for value in array.flat], object).reshape(array.shape)
    return array if array.dtype.kind in "iu" else array.astype(np.int64)


def fits(values: np.ndarray, width: int) -> bool:
    """Whether `width` bits hold each of these integers, as an unsigned or as a signed number."""
    return not values.size or (-(1 << width - 1) <= int(values.min()) and int(values.max()) < 1 << width)


def as_beats(values: np.ndarray, width: int) -> np.ndarray:
    """The lowest `width` bits of each integer, so that a negative one is in two's complement."""
    kind, mask = beat_type(width), (1 << width) - 1
    if object in (kind, values.dtype):
        return (values.astype(object) & mask).astype(kind)
    return values.astype(kind) & kind.type(mask)


def pack_fields(fields: tuple[PayloadField, ...], values: dict[str, ArrayLike]) -> np.ndarray:
    """:func:`pack`, for fields that are already known."""
    names = [field.name for field in fields]
    if missing := [name for name in names if name not in values and name != "last"]:
        raise ValueError(f"a beat has the fields {', '.join(names)}, and {missing[0]} was not given")
    arrays = dict(zip(values, (a.ravel() for a in np.broadcast_arrays(*map(integers, values.values()))), strict=True))
    kind = beat_type(width_of(fields))
    beats = np.zeros(len(next(iter(arrays.values()))), kind)
    for name, offset, width, _ in fields:
        column = arrays[name] if name in arrays else (np.arange(len(beats)) == len(beats) - 1).astype(np.uint8)
        if not fits(column, width):
            warnings.warn(f"a value of {name} does not fit in its {width} bits, and loses the others", stacklevel=3)
        beats |= as_beats(column, width).astype(kind) << (offset if kind.hasobject else kind.type(offset))
    return beats


def pack(layout: Any, **values: ArrayLike) -> np.ndarray:
    """Beats of any width, from an array for each field. Unless given, `last` marks the final beat.

    A plain shape has the one field `payload`.

    >>> from amaranth import signed
    >>> from amaranth.lib.data import StructLayout
    >>> [hex(beat) for beat in pack(StructLayout({"i": signed(18), "q": signed(18), "last": 1}), i=[1, 0], q=[0, -1])]
    ['0x1', '0x1ffffc0000']
    """
    return pack_fields(fields_of(layout), values)


def unpack(fields: tuple[PayloadField, ...], beats: Any) -> dict[str, Any]:
    """The value of each field, of one beat or of an array of them. An array is of int64 wherever that holds it."""
    is_array = isinstance(beats, np.ndarray)
    beats = beats.astype(np.int64 if width_of(fields) < 64 else object) if is_array else int(beats)
    values = {}
    for name, offset, width, signed in fields:
        value = beats >> offset & (1 << width) - 1
        value = value - (value >> width - 1 << width) if signed else value
        values[name] = value.astype(np.int64) if is_array and width < 64 else value
    return values


def words_in(width: int) -> int:
    """The 32-bit words that a beat takes in a bench's files."""
    return -(-width // WORD_BITS)


def to_words(beats: np.ndarray, width: int) -> np.ndarray:
    """``[beats, words]``, the lowest word first."""
    count = words_in(width)
    if beats.dtype.hasobject:
        beats = np.frombuffer(b"".join(beat.to_bytes(4 * count, "little") for beat in beats), "<u4")
    return np.ascontiguousarray(beats).view("<u4").reshape(-1, count)


def from_words(words: np.ndarray) -> np.ndarray:
    """The inverse of :func:`to_words`."""
    kind = beat_type(WORD_BITS * words.shape[1])
    if kind.hasobject:
        return np.array([int.from_bytes(row.tobytes(), "little") for row in words], object)
    return np.ascontiguousarray(words).view(kind).ravel()
