"""Debian's Python for 32-bit ARM, unpacked in the cache and run by qemu. The system's own packages are not touched."""

import re
import shutil
from importlib.metadata import version
from pathlib import Path

from installing import FOLDERS, UV, run
from narrowgate.platforms.tools.cache import cached
from support import ROOT

PROGRAMS = ("qemu-arm-static", "apt-get", "dpkg-deb")
#: Those with compiled parts, which a PYNQ image also has from its distribution.
COMPILED = ("python3-numpy", "python3-scipy", "python3-jsonschema", "python3-jinja2")
PLAIN = (
    *("amaranth", "jschon", "rfc3986", "pyvcd", "sigmf", "defusedxml", "rich", "markdown-it-py", "mdurl", "pygments"),
    *("platformdirs", "filelock", "joblib", "cloudpickle", "pyserial"),
)


def _unpack(folder):
    apt = folder / "apt"
    for name in ("state/lists/partial", "cache/archives/partial"):
        (apt / name).mkdir(parents=True)
    (apt / "status").touch()
    settings = {"APT::Architecture": "armhf", "APT::Architectures": "armhf", "APT::Sandbox::User": ""}
    settings |= {"Dir::State": apt / "state", "Dir::State::status": apt / "status", "Dir::Cache": apt / "cache"}
    command = ["apt-get", "-qq", *(f"-o{name}={value}" for name, value in settings.items())]
    run(*command, "update", folder=folder)
    run(*command, "install", "--download-only", "--no-install-recommends", *COMPILED, folder=folder)
    for package in apt.glob("cache/archives/*.deb"):
        run("dpkg-deb", "--extract", package, folder, folder=folder)
    shutil.rmtree(apt)
    run(*UV, "pip", "install", "--no-deps", "--target", "plain", *_pins(), folder=folder)


def _pins():
    return [f"{name}=={version(name)}" for name in PLAIN]


def arm_python(folder):
    """The command for a Python on a Cortex-A9, the PYNQ-Z2's processor, which imports the working tree."""
    root = cached("armhf", [*COMPILED, *_pins(), Path("/etc/os-release").read_text()], _unpack)
    (folder / "narrowgate").mkdir(parents=True)
    for name in FOLDERS:
        (folder / "narrowgate" / name).symlink_to(ROOT / name)
    (folder / "narrowgate.egg-info").write_text(f"Name: narrowgate\nVersion: {version('narrowgate')}\n")
    libraries = [
        root / f"{usr}lib/arm-linux-gnueabihf" / part for usr in ("usr/", "") for part in ("", "blas", "lapack")
    ]
    variables = {
        "PYTHONHOME": root / "usr",
        "PYTHONPATH": f"{folder}:{root / 'plain'}",
        "LD_LIBRARY_PATH": ":".join(map(str, libraries)),
    }
    (python,) = (path for path in root.glob("usr/bin/python3.*") if re.fullmatch(r"python3\.\d+", path.name))
    settings = ",".join(f"{name}={value}" for name, value in variables.items())
    return ["qemu-arm-static", "-cpu", "cortex-a9", "-L", root, "-E", settings, python]
