"""Other people's HDL as it stands: finding its files, choosing its top, and reading its ports."""

from .design import HdlDesign, HdlError, HdlPort
from .loading import load_design
from .project import Project

__all__ = ["HdlDesign", "HdlError", "HdlPort", "Project", "load_design"]
