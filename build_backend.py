"""setuptools' build backend, made to work on a PYNQ image.

The images have pip 22.0 in a venv that also sees Ubuntu's packages. That pip fetches the setuptools that we ask for,
but leaves Ubuntu's in front of it, which cannot read pyproject.toml and installs an empty package named UNKNOWN.
"""

import site
import sys

if any("pip-build-env-" in folder for folder in sys.path):
    # Hide the system's packages from the build, as pip itself does from 22.3.
    sys.path[:] = [folder for folder in sys.path if folder not in site.getsitepackages()]

from setuptools.build_meta import *  # noqa: F403
