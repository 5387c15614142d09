"""What the catalogue knows of a block."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields, is_dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from amaranth.lib import data, wiring

from ..gateware import Transmitter
from ..golden import LutDesign
from ..golden.checks import one_of
from ..golden.lut import DEFAULT_DESIGN
from ..platforms.conversion import cached_verilog
from .harness.beats import fields_of
from .harness.ports import Port, ports_of
from .harness.runner import Dut
from .harness.scenario import Frame, Scenario
from .harness.timing import Timing

Model = Callable[..., Any]
#: ``stimulus(rng, parameters, model)`` gives frames, the simplest first. Their expected beats come from `model`.
FrameMaker = Callable[[np.random.Generator, Any, Model], Iterable[Frame]]
#: By field, the values in a port's beats up to and including `last`; or in one beat, if the port has no `last`.
Packet = Mapping[str, np.ndarray]
#: Gives the next packet of the input with that name.
Take = Callable[[str], Packet]


@dataclass(frozen=True)
class Bench:
    """Scenarios that take their answers from the model of whichever :class:`Block` holds them."""

    make: Callable[[np.random.Generator, Any, Model], Iterable[Scenario]]
    block: "Block | None" = field(default=None, compare=False, repr=False)

    def __call__(self, rng: np.random.Generator, design: Any = DEFAULT_DESIGN) -> Iterator[Scenario]:
        if self.block is None:
            raise ValueError("a bench has no model until it is given to a Block")
        return iter(self.make(rng, self.block.parameters_for(design), self.block.model))


@dataclass(frozen=True, kw_only=True)
class Lesson:
    """What makes a block a lab. The hardware form is the block's own; this describes its form as a Python function."""

    #: Labs are listed from the lowest.
    level: int
    signature: str
    contract: str
    #: The arguments of each call that a burst needs.
    calls: Callable[[Any], list[tuple[Any, ...]]]
    #: None if the block's own model takes those arguments.
    model: Model | None = None
    #: The field of `Transmission` that the results make up, if they do.
    result: str | None = None
    #: What a grant must have to pass through this stage.
    needs: Mapping[str, Any] = field(default_factory=lambda: {"format": 1})


@dataclass(frozen=True)
class Block:
    """A golden model and its component, with all that verifying, synthesising and teaching them needs.

    Wherever a function takes a block's `design`, that may be the block's own parameters or the transmitter's design.
    """

    name: str
    title: str
    clause: str
    model: Model
    #: From the block's parameters.
    component: Callable[[Any], wiring.Component]
    #: Seeded scenarios, the easiest first. :func:`stream_bench` makes the usual ones.
    scenarios: Callable[[np.random.Generator, Any], Iterable[Scenario]]
    _: KW_ONLY
    #: The defaults, as a frozen dataclass; or None for a block that has no parameters.
    parameters: Any = DEFAULT_DESIGN
    #: The parameters with which the block stands in a transmitter, if they depend on its design.
    from_design: Callable[[LutDesign], Any] | None = None
    #: Or a function of the parameters that gives it. The bench holds the component to it.
    timing: Timing | Callable[[Any], Timing] | None = None
    #: The most multipliers that it may have before mapping.
    multipliers: int = 0
    #: Further frames for the long bench, which walk through what random stimulus only samples.
    corners: FrameMaker | None = None
    #: The inputs that it reads all through a job, and takes only at the end. The proofs need to know.
    held: Sequence[str] = ()
    #: ``answer(take, parameters, model)`` gives the frame for inputs that someone else chose. With it, `check` can
    #: judge a dump, and fit the frames to another design's sizes.
    answer: Callable[[Take, Any, Model], Frame] | None = None
    #: ``call(calling, *arguments)`` does what the model does with those arguments, by playing frames. With it, the
    #: block can be called on a board.
    call: Callable[..., Any] | None = None
    lab: Lesson | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        if isinstance(self.scenarios, Bench):
            object.__setattr__(self, "scenarios", replace(self.scenarios, block=self))

    def parameters_for(self, design: Any = DEFAULT_DESIGN) -> Any:
        if isinstance(design, type(self.parameters)):
            return design
        if not isinstance(design, LutDesign):
            raise ValueError(f"{self.name} takes a LutDesign or its own parameters, not a {type(design).__name__}")
        return self.from_design(design) if self.from_design else self.parameters

    @property
    def parameter_names(self) -> tuple[str, ...]:
        """Those that :meth:`with_parameters` takes. A transmitter's design is given as a whole."""
        is_own = is_dataclass(self.parameters) and not isinstance(self.parameters, LutDesign)
        return tuple(each.name for each in fields(self.parameters)) if is_own else ()

    def with_parameters(self, **values: Any) -> "Block":
        """The same block with other defaults, whatever the transmitter's design."""
        if values and not self.parameter_names:
            raise ValueError(f"{self.name} has no parameters of its own, and so no {next(iter(values))}")
        for name in values:
            one_of(f"a parameter of {self.name}", name, self.parameter_names)
        return replace(self, parameters=replace(self.parameters, **values), from_design=None) if values else self

    def frame_for(self, take: Take, design: Any = DEFAULT_DESIGN) -> Frame:
        """The next job among some inputs, with what the model expects of it."""
        if self.answer is None:
            raise ValueError(f"the model of {self.name} takes only the inputs of its own bench")
        return self.answer(take, self.parameters_for(design), self.model)

    def timing_for(self, design: Any = DEFAULT_DESIGN) -> Timing | None:
        return self.timing(self.parameters_for(design)) if callable(self.timing) else self.timing

    def dut(self, design: Any = DEFAULT_DESIGN) -> Dut:
        """The emitted Verilog and its ports."""
        return _dut(self.component, self.parameters_for(design), self.name)


def dut_of(make: Callable[[], wiring.Component], name: str) -> Dut:
    """A component as a design under test. A transmitter's inner stages and its status are watched too."""
    components: list[wiring.Component] = []

    def keep() -> wiring.Component:
        components.append(make())
        return components[-1]

    verilog = cached_verilog(keep, name)
    ports = ports_of(components[0])
    if isinstance(components[0], Transmitter):
        stages = {stage: part for stage, part in components[0].stages.items() if stage != "modulator"}
        probes = (Port.of_stream(s, "probe", part.o.payload.shape(), f"chain.{s}.o") for s, part in stages.items())
        status = Port("status", "probe", fields_of(data.StructLayout({"fault": 2})), "fault", "done")
        ports = (*probes, *ports, status)
    return Dut(name, {f"{name}.v": verilog}, ports, is_clocked="input clk;" in verilog)


@lru_cache(maxsize=32)
def _dut(component: Callable[[Any], wiring.Component], parameters: Any, name: str) -> Dut:
    return dut_of(lambda: component(parameters), name)
