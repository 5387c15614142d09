"""A Gradescope autograder: its two scripts, the lab's files, and this very narrowgate as a wheel."""

import base64
import hashlib
import io
import shlex
import zipfile
from collections.abc import Mapping, Sequence
from importlib import import_module
from importlib.metadata import distribution
from pathlib import Path

from ...cocotb_tests.harness.simulators import SIMULATORS
from ...golden.checks import one_of
from ..files import atomic_path, check_kind
from .assignment import LabSetup, find_assignment
from .rendering import render

_FOLDERS = ("golden", "gateware", "platforms", "cocotb_tests", "host")
_SCRIPTS = ("setup.sh", "run_autograder")


def _zipped(files: Mapping[str, bytes]) -> bytes:
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as zipped:
        for name, contents in files.items():
            info = zipfile.ZipInfo(name)
            info.external_attr = (0o100755 if name in _SCRIPTS else 0o100644) << 16
            zipped.writestr(info, contents, zipfile.ZIP_DEFLATED)
    return archive.getvalue()


def _digest(contents: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(contents).digest()).rstrip(b"=").decode()


def _wheel() -> tuple[str, bytes]:
    """Its name and its bytes. It is made from what is installed, since no checkout need be at hand."""
    installed, files = distribution("narrowgate"), dict[str, bytes]()
    for name in _FOLDERS:
        folder = Path(import_module(f"narrowgate.{name}").__path__[0])
        paths = (path for path in sorted(folder.rglob("*")) if path.is_file() and "__pycache__" not in path.parts)
        files |= {f"narrowgate/{name}/{path.relative_to(folder).as_posix()}": path.read_bytes() for path in paths}
    about = f"narrowgate-{installed.version}.dist-info"
    files[f"{about}/METADATA"] = (installed.read_text("METADATA") or installed.read_text("PKG-INFO") or "").encode()
    files[f"{about}/entry_points.txt"] = (installed.read_text("entry_points.txt") or "").encode()
    files[f"{about}/WHEEL"] = b"Wheel-Version: 1.0\nGenerator: narrowgate\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
    record = "".join(f"{name},sha256={_digest(contents)},{len(contents)}\n" for name, contents in files.items())
    files[f"{about}/RECORD"] = f"{record}{about}/RECORD,,\n".encode()
    return f"narrowgate-{installed.version}-py3-none-any.whl", _zipped(files)


def package_lab(
    block: str | Path | LabSetup,
    path: str | Path,
    *,
    seed: int | None = None,
    languages: Sequence[str] | None = None,
    simulator: str | None = None,
) -> Path:
    """Write the archive that Gradescope takes. `block` is a lab's name or a lab file."""
    assignment = find_assignment(block)
    allowed = [one_of("language", name, tuple(assignment.languages)) for name in languages or assignment.languages]
    options = ["--seed", str(assignment.seed_or(seed)), *(word for name in allowed for word in ("--language", name))]
    options += ["--simulator", one_of("simulator", simulator, SIMULATORS)] if simulator else []
    wheel, contents = _wheel()
    lab = f'"$source_folder"/lab/{shlex.quote(assignment.files[0].name)}' if assignment.files else assignment.name
    values = {"lab": lab, "wheel": wheel, "options": shlex.join(options), "language": allowed[0]}
    files = {name: render(f"templates/{name}.j2", has_vhdl="vhdl" in allowed, **values).encode() for name in _SCRIPTS}
    files |= {f"lab/{file.name}": file.read_bytes() for file in assignment.files}
    check_kind(path, "a zip file", rb"\APK")
    with atomic_path(path) as temporary:
        temporary.write_bytes(_zipped(files | {wheel: contents}))
    return Path(path)
