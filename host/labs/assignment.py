"""A lab as one course sets it: the steps and their marks, the budgets and the seed. A lab file holds it as TOML."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from ...cocotb_tests import Frame
from ...cocotb_tests.harness.ports import Port
from ...golden.checks import describe, one_of
from ..config import read_toml
from ..files import read_text
from .interface import streams_of
from .ladder import FIXED_SEED, FUNCTION_STEPS, HARDWARE_STEPS, CycleBudget, Ladder, frames_of
from .lessons import LANGUAGES, find_lab
from .own_lab import NAME, OwnLab, streams_from

LAB_FILE_VERSION = 1
#: The field of a cost that each key of [budget] bounds, and its name in a message.
AREA_KEYS = {
    "luts": ("lut", "LUTs"),
    "flip_flops": ("ff", "flip-flops"),
    "dsps": ("dsp", "DSPs"),
    "ram_kbit": ("ram_kbit", "kbit of block RAM"),
}
_CYCLE_KEYS = ("cycles_per_frame", "cycles_per_beat")
_COMMON_KEYS = ("version", "seed", "languages", "steps", "python_steps", "budget")
_OWN_KEYS = ("name", "title", "model", "theory", "sizes", "inputs", "outputs")
_SIZES = (8, 1, 2, 3, 16, 17, 100)


@dataclass(frozen=True, kw_only=True)
class LabSetup:
    name: str
    title: str
    clause: str = ""
    languages: Sequence[str] = tuple(LANGUAGES)
    #: The marks of each step that is run, for hardware and for a Python function.
    steps: Mapping[str, int] = field(default_factory=HARDWARE_STEPS.copy)
    python_steps: Mapping[str, int] = field(default_factory=FUNCTION_STEPS.copy)
    cycles: CycleBudget = field(default_factory=CycleBudget)
    #: By the keys of `AREA_KEYS`, on xc7.
    area: Mapping[str, int] = field(default_factory=dict)
    seed: int = 1
    #: For a lab that the catalogue does not have, with the theory of its handout in Markdown.
    own: OwnLab | None = None
    theory: str = ""
    #: The lab file, and then the files that it names.
    files: Sequence[Path] = ()

    @property
    def has_hardware(self) -> bool:
        return self.own is not None or not find_lab(self.name).floating

    @property
    def streams(self) -> tuple[Port, ...]:
        return self.own.streams if self.own else streams_of(self.name)

    def frames(self, seed: int = FIXED_SEED) -> list[Frame]:
        return self.own.frames(seed) if self.own else frames_of(self.name, seed)

    def ladder(self, seed: int) -> Ladder:
        return Ladder(self.frames(), self.frames(seed) if seed != FIXED_SEED else (), self.cycles)

    def marks_for(self, language: str | None = None) -> Mapping[str, int]:
        is_function = language == "python" if language in self.languages else set(self.languages) == {"python"}
        return self.python_steps if is_function else self.steps

    def seed_or(self, given: int | None) -> int:
        return one_of("seed", self.seed if given is None else given, range(1 << 32))


def _built_in(name: str) -> LabSetup:
    lab = find_lab(name)
    languages = ("python",) if lab.floating else tuple(LANGUAGES)
    return LabSetup(name=name, title=lab.title, clause=lab.clause, languages=languages)


def _check_keys(table: Mapping[str, Any], known: Sequence[str], where: str) -> None:
    for key in (key for key in table if key not in known):
        close = get_close_matches(key, known, 1)
        advice = f"did you mean {close[0]}?" if close else f"it takes {describe(list(known))}"
        raise ValueError(f"{where} has no key {key!r}; {advice}")


def _value(table: Mapping[str, Any], key: str, kind: type, default: Any = None) -> Any:
    value = table.get(key, default)
    if type(value) is not kind:
        wanted = {int: "a whole number", str: "text in quotes", list: "a list", dict: "a table"}[kind]
        raise ValueError(f"{key} is missing" if value is None else f"{key} must be {wanted}, not {value!r:.40}")
    return value


def _numbers(table: Mapping[str, Any], key: str, known: Sequence[str], most: int) -> dict[str, int]:
    """In the order of `known`."""
    given = _value(table, key, dict, {})
    _check_keys(given, known, f"[{key}]")
    return {name: one_of(name, _value(given, name, int), range(most + 1)) for name in known if name in given}


def _beside(path: Path, table: Mapping[str, Any], key: str) -> Path:
    named = path.parent / _value(table, key, str)
    if Path(table[key]).name != table[key] or not named.is_file():
        raise ValueError(f"{key} must name a file beside the lab file, and {table[key]!r} is none")
    return named


def _own(path: Path, table: Mapping[str, Any]) -> LabSetup:
    if not NAME.fullmatch(name := _value(table, "name", str)):
        raise ValueError(f"name must do for a module, in lower case, and {name!r:.40} does not")
    sizes = [one_of("a size", size, range(1, 100_001)) for size in _value(table, "sizes", list, list(_SIZES))]
    streams = streams_from(_value(table, "inputs", dict), _value(table, "outputs", dict))
    files = [_beside(path, table, key) for key in ("model", "theory") if key in table]
    own = OwnLab.load(files[0], streams, sizes or _SIZES)
    own.frames(FIXED_SEED)  # a fault of the model must show now, and not as a student's
    return LabSetup(
        name=name,
        title=" ".join(_value(table, "title", str, name).split()),
        languages=[language for language in LANGUAGES if language != "python"],
        own=own,
        theory=read_text(files[1]) if "theory" in table else own.model.__doc__ or "",
        files=files,
    )


def _from_table(path: Path, table: Mapping[str, Any]) -> LabSetup:
    if (version := _value(table, "version", int, LAB_FILE_VERSION)) != LAB_FILE_VERSION:
        raise ValueError(f"it is of version {version}, and this narrowgate reads version {LAB_FILE_VERSION}")
    _check_keys(table, (*_COMMON_KEYS, *(_OWN_KEYS if "model" in table else ("block", "model"))), "a lab file")
    base = _own(path, table) if "model" in table else _built_in(_value(table, "block", str))
    budget = _numbers(table, "budget", (*_CYCLE_KEYS, *AREA_KEYS), 10**9)
    area = {key: most for key, most in budget.items() if key in AREA_KEYS}
    steps = _numbers(table, "steps", (*HARDWARE_STEPS, "area"), 1000) or base.steps
    python_steps = _numbers(table, "python_steps", tuple(FUNCTION_STEPS), 1000) or base.python_steps
    if not base.has_hardware and table.keys() & {"steps", "budget"}:
        raise ValueError(f"{base.name} is a Python function, so it has [python_steps], and no [steps] or [budget]")
    if bool(area) != ("area" in steps):
        raise ValueError(f"the step area, in [steps], goes with one of {describe(list(AREA_KEYS))} in [budget]")
    if list(steps) == ["area"]:
        raise ValueError("[steps] must have another step beside area")
    # A function would get round what the file asks of hardware, unless the file gives it marks too.
    is_for_hardware = bool(table.keys() & {"steps", "budget"}) and "python_steps" not in table
    usual = [language for language in base.languages if language != "python" or not is_for_hardware]
    languages = [one_of("a language", n, tuple(base.languages)) for n in _value(table, "languages", list, usual)]
    return replace(
        base,
        languages=languages or usual,
        steps=steps,
        python_steps=python_steps,
        cycles=CycleBudget(**{key: budget[key] for key in _CYCLE_KEYS if key in budget}),
        area=area,
        seed=one_of("seed", _value(table, "seed", int, 1), range(1 << 32)),
        files=[path, *base.files],
    )


def find_assignment(lab: str | Path | LabSetup) -> LabSetup:
    """From a lab's name, or from a lab file, whose name ends in .toml. The model that it names **runs as code**."""
    if isinstance(lab, LabSetup):
        return lab
    if Path(lab).suffix.lower() != ".toml":
        return _built_in(str(lab))
    table = read_toml(lab)
    try:
        return _from_table(Path(lab), table)
    except ValueError as error:
        raise ValueError(f"{lab}: {error}") from None
