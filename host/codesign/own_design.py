"""Somebody's own design as a block on a device."""

from ...cocotb_tests import Block
from ..checking.designs import MapSource, Sources, read_design
from ..checking.protocol import PortProtocol
from ..hdl import HdlDesign, Project
from ..labs import find_assignment
from ..labs.choosing import read_solution
from ..labs.hardware import lab_protocol
from ..labs.submission import SubmissionError


def _lab_design(lab_file: str, sources: Sources) -> tuple[HdlDesign, PortProtocol]:
    assignment = find_assignment(lab_file)
    submission = read_solution(assignment, sources.paths if isinstance(sources, Project) else sources)
    if submission.design is None:
        raise ValueError(submission.problem or "a function in plain Python cannot run on a board")
    try:
        return submission.design, lab_protocol(assignment, submission.design)
    except SubmissionError as error:
        raise ValueError(str(error)) from None


def read_own_design(block: str | Block, sources: Sources, map: MapSource) -> tuple[HdlDesign, PortProtocol]:
    """The design, and how its ports carry those of `block`, which may be a lab file."""
    if isinstance(block, str) and block.endswith(".toml"):
        return _lab_design(block, sources)
    design, found = read_design(block, sources, map)
    return design, PortProtocol(found.target, found.pins)
