"""What the tests need to install narrowgate somewhere else."""

import os
import shutil
import subprocess
import sys

from support import ROOT

FOLDERS = ("golden", "gateware", "cocotb_tests", "platforms", "host")
UV = [sys.executable, "-m", "uv", "--quiet"]


def environment(**variables):
    """Ours, without what would let another Python find our packages."""
    return {name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "VIRTUAL_ENV")} | variables


def run(*command, folder, **variables):
    done = subprocess.run(command, cwd=folder, env=environment(**variables), capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def copy_source(target):
    """The working tree's package, without what a build may have left in the checkout."""
    for folder in FOLDERS:
        shutil.copytree(ROOT / folder, target / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for file in ("pyproject.toml", "build_backend.py", "MANIFEST.in", "README.md", "LICENSE"):
        shutil.copy(ROOT / file, target)
    return target
