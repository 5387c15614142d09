"""Coursework: skeletons and handouts, checks of anyone's block against the models, and marks for a class."""

from .assignment import LabSetup, find_assignment
from .autograder import package_lab
from .chain import ChainResult, run_in_chain
from .checking import check_submission
from .grading import Marked, grade_folder
from .lessons import LABS, LANGUAGES
from .marks import write_marks
from .results import LabResult, Step
from .skeletons import new_lab

__all__ = [
    "LABS",
    "LANGUAGES",
    "ChainResult",
    "LabResult",
    "LabSetup",
    "Marked",
    "Step",
    "check_submission",
    "find_assignment",
    "grade_folder",
    "new_lab",
    "package_lab",
    "run_in_chain",
    "write_marks",
]
