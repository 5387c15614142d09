"""Arrays saved by MATLAB or Octave, at the top of a .mat file or in its structs."""

import struct
import warnings
import zlib
from collections.abc import Callable, Iterator
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from .array_files import from_rows, rows_and_length
from .stored import MAX_LOADED_SAMPLES, Stored

#: Each numeric array's shape, by a name such as "capture.iq", and the function that loads one.
Shapes = dict[str, tuple[int, ...]]
Variables = tuple[Shapes, Callable[[str], Any]]
MAX_VARIABLES, MAX_DEPTH = 10_000, 8
#: zlib shrinks nothing by much more than 1,000, so an array that takes still less room is not really in the file.
MAX_COMPRESSION = 2000
#: A shorter array is a setting, if there is a longer one.
_LEAST_SAMPLES = 256
_RATE_NAMES = ("fs", "samplerate", "samprate", "samplingrate", "sr")
_FREQUENCY_NAMES = ("fc", "centerfrequency", "centrefrequency", "centerfreq", "inputcenter")
_NUMBERS = ("double", "single", "int8", "uint8", "int16", "uint16", "int32", "uint32")
_COMPRESSED = 15


def _leaf(name: str) -> str:
    return name.rpartition(".")[2].lower()


def _choose_variable(shapes: Shapes, wanted: str | None) -> list[str]:
    """The variable that holds the samples, or the two that hold I and Q."""
    arrays = [name for name, shape in shapes.items() if prod(shape) > 1]
    listed = ", ".join(arrays)[:200]
    if not arrays:
        raise ValueError("it holds no array of numbers (those inside a cell or an object are not read)")
    if wanted is not None:
        names = [name.strip() for name in wanted.split(",")]
        if len(names) > 2 or not set(names) <= set(arrays) or shapes[names[0]] != shapes[names[-1]]:
            raise ValueError(f"--variable must be one of its arrays ({listed}) or two as I,Q, not {wanted!r:.40}")
        return names
    arrays = [name for name in arrays if prod(shapes[name]) >= _LEAST_SAMPLES] or arrays
    arrays = [name for name in arrays if "." not in name] or arrays
    if sorted(map(_leaf, arrays)) == ["i", "q"] and shapes[arrays[0]] == shapes[arrays[1]]:
        return sorted(arrays, key=_leaf)
    if len(arrays) > 1:
        raise ValueError(f"it holds several arrays ({listed}); choose one with --variable")
    return arrays


def _stated(variables: Variables, names: tuple[str, ...], beside: str) -> float | None:
    """The value of the scalar that has one of `names`. One in the same struct as the array `beside` outranks others."""
    shapes, load = variables
    found = [name for name, shape in shapes.items() if prod(shape) == 1 and _leaf(name).replace("_", "") in names]
    found = [name for name in found if name.rpartition(".")[0] == beside.rpartition(".")[0]] or found
    values = {float(_as_complex(np.ravel(load(name)))[0].real) for name in found}
    if len(values) > 1:
        raise ValueError(f"its variables {' and '.join(found)[:200]} disagree")
    return values.pop() if values else None


def _as_complex(values: np.ndarray) -> np.ndarray:
    return values["real"] + 1j * values["imag"] if values.dtype.names == ("real", "imag") else values


def _hdf5_variables(path: Path) -> Variables:
    import h5py

    arrays, visited = dict[str, Any](), 0

    def visit(group: Any, prefix: str) -> None:
        nonlocal visited
        for name in group:
            if (visited := visited + 1) > MAX_VARIABLES:
                raise ValueError(f"it has more than the limit of {MAX_VARIABLES:,} variables")
            # MATLAB keeps the contents of cells under "#refs#". A link may lead to another file.
            if name.startswith("#") or not isinstance(group.get(name, getlink=True), h5py.HardLink):
                continue
            item = group[name]
            kind = np.bytes_(item.attrs.get("MATLAB_class", "double")).decode(errors="replace")
            if isinstance(item, h5py.Group) and prefix.count(".") < MAX_DEPTH and "MATLAB_sparse" not in item.attrs:
                visit(item, f"{prefix}{name}.")
            elif isinstance(item, h5py.Dataset) and kind in _NUMBERS and "MATLAB_empty" not in item.attrs:
                arrays[prefix + name] = item

    def load(name: str) -> Any:
        array = arrays[name]
        if array.external or array.is_virtual or array.nbytes > MAX_COMPRESSION * array.id.get_storage_size() + 4096:
            raise ValueError(
                f"{name} claims {array.size:,} numbers that are not in the file; the limit is {MAX_COMPRESSION:,} "
                "times the room that they take"
            )
        return array

    visit(h5py.File(path, "r"), "")
    return {name: array.shape for name, array in arrays.items() if array.shape is not None}, load


def _unpacked_bytes(path: Path) -> int:
    """What the variables of a version 5 to 7 file take when they are loaded. Each says so in its first eight bytes."""
    total = 0
    with open(path, "rb") as file:
        order = "<" if file.read(128).endswith(b"IM") else ">"
        while len(tag := file.read(8)) == 8:
            (kind, size), at = struct.unpack(f"{order}II", tag), file.tell()
            inner = zlib.decompressobj().decompress(file.read(min(size, 1024)), 8) if kind == _COMPRESSED else tag
            total += struct.unpack(f"{order}II", inner)[1]
            file.seek(at + size)
    return total


def _fields(value: Any, name: str) -> Iterator[tuple[str, np.ndarray]]:
    """The numbers within a struct. MATLAB stores whole-numbered doubles as integers, so all are taken as floats."""
    if isinstance(value, np.ndarray) and value.dtype.names and value.size == 1 and name.count(".") < MAX_DEPTH:
        for field in value.dtype.names:
            yield from _fields(value[field].item(), f"{name}.{field}")
    elif isinstance(value, np.ndarray) and value.dtype.kind in "iufc":
        yield name, value if value.dtype.kind in "fc" else value.astype(float)


def _classic_variables(path: Path) -> Variables:
    from scipy.io import loadmat, whosmat

    def parse(function: Callable[..., Any], **options: Any) -> Any:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                return function(path, **options)
        except Exception:  # scipy reports a damaged file with errors of a dozen kinds
            raise ValueError("it is not a whole MATLAB file; from Octave, save it with -v7") from None

    listing = parse(whosmat, appendmat=False)
    kinds = {name: kind for name, _, kind in listing if kind in _NUMBERS}
    shapes = {name: shape for name, shape, _ in listing if name in kinds}
    fields: dict[str, np.ndarray] = {}
    structs = [name for name, shape, kind in listing if kind == "struct" and prod(shape) == 1]
    # A struct can only be loaded whole, so one that may be huge is looked into only if there is nothing else.
    if structs and parse(_unpacked_bytes) <= 16 * MAX_LOADED_SAMPLES:
        loaded = parse(loadmat, appendmat=False, variable_names=structs)
        fields = dict(pair for name in structs for pair in _fields(loaded.get(name), name))
    elif structs and all(prod(shape) <= 1 for shape in shapes.values()):
        raise ValueError(f"its structs hold more than {MAX_LOADED_SAMPLES:,} samples; save it with -v7.3")

    def load(name: str) -> np.ndarray:
        if name in fields:
            return fields[name]
        if prod(shapes[name]) > MAX_LOADED_SAMPLES:
            raise ValueError(f"{name} has more than {MAX_LOADED_SAMPLES:,} samples; save it with -v7.3")
        array = parse(loadmat, appendmat=False, variable_names=[name]).get(name)
        if not isinstance(array, np.ndarray):
            raise ValueError(f"its variable {name} is damaged")
        # MATLAB stores whole-numbered doubles in the smallest integer type that holds them.
        return array if array.dtype.kind == "c" else array.astype(kinds[name], copy=False)

    return shapes | {name: array.shape for name, array in fields.items()}, load


def mat_variables(path: Path) -> Variables:
    with open(path, "rb") as file:
        is_hdf5 = file.read(128).startswith((b"MATLAB 7.3", b"\x89HDF"))
    try:
        return (_hdf5_variables if is_hdf5 else _classic_variables)(path)
    except (OSError, ImportError, KeyError, RuntimeError) as error:
        raise ValueError(f"it cannot be read as a version 7.3 MATLAB file: {error}") from None


def open_mat(path: Path, variable: str | None) -> Stored:
    shapes, load = variables = mat_variables(path)
    names = _choose_variable(shapes, variable)
    arrays = [load(name) for name in names]
    rows, length, _ = rows_and_length(arrays[0].shape)
    axis = arrays[0].shape.index(length)

    def fetch_rows(start: int, count: int) -> np.ndarray:
        span = (slice(None),) * axis + (slice(start, start + count),)
        return _as_complex(np.concatenate([np.moveaxis(a[span], axis, -1).reshape(rows, count) for a in arrays]))

    stored = from_rows(fetch_rows, rows * len(arrays), length, fetch_rows(0, 1).dtype)
    # A signal analyser gives the time between samples.
    interval = _stated(variables, ("xdelta",), names[0])
    stored.sample_rate = _stated(variables, _RATE_NAMES, names[0]) or (round(1 / interval, 3) if interval else None)
    stored.centre_frequency = _stated(variables, _FREQUENCY_NAMES, names[0])
    return stored
