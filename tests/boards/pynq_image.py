"""A PYNQ image's Python, rebuilt for this computer, and a board for it to run on."""

import os
import shutil
import subprocess
import tempfile
from multiprocessing import Pipe
from pathlib import Path

import pytest

from installing import UV, environment, run
from narrowgate.golden.lut import DEFAULT_DESIGN
from narrowgate.host.devices.simulated.zynq import ZynqModel

#: Ubuntu 22.04's, as far as we or pynq depend on them.
UBUNTU = """
    attrs==21.2.0 cffi==1.15.0 cloudpickle==2.0.0 cycler==0.11.0 decorator==4.4.2 fonttools==4.29.1 kiwisolver==1.3.2
    matplotlib==3.5.1 numpy==1.21.5 packaging==21.3 pillow==9.0.1 pygments==2.11.2 pyparsing==2.4.7 scipy==1.8.0
    setuptools==59.6.0 six==1.16.0 wheel==0.37.1
"""
#: The venv on top of those, from PYNQ's sdbuild/packages/python_packages_jammy.
VENV = """
    asttokens==2.0.5 backcall==0.2.0 defusedxml==0.7.1 executing==0.9.1 ipython==8.4.0 jedi==0.18.1 jinja2==3.1.2
    jsonschema==4.9.0 markupsafe==2.1.1 matplotlib-inline==0.1.3 nest-asyncio==1.5.5 parso==0.8.3 pexpect==4.8.0
    pickleshare==0.7.5 pip==22.0.2 prompt-toolkit==3.0.30 ptyprocess==0.7.0 pure-eval==0.2.2 pycparser==2.19
    pydantic==1.9.1 pyrsistent==0.18.1 python-dateutil==2.8.2 python-magic==0.4.27 setuptools==59.6.0 stack-data==0.3.0
    tqdm==4.64.0 traitlets==5.3.0 typing-extensions==4.3.0 wcwidth==0.2.5
"""
#: Each image's pynq, with the releases of its two libraries that were current when it was made.
IMAGES = {
    "3.0.1": ["pynq==3.0.1", "pynqmetadata==0.1.1", "pynqutils==0.1.1"],
    "3.1.1": ["pynq==3.1.1", "pynqmetadata==0.1.9", "pynqutils==0.1.2"],
}


def python_3_10():
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    for python in filter(None, (shutil.which("python3.10"), *pyenv.glob("versions/3.10*/bin/python3.10"))):
        where = "import os, sys; print(os.path.realpath(sys.executable), os.path.dirname(os.__file__), sep='\\n')"
        if not (found := subprocess.run([python, "-c", where], capture_output=True, text=True)).returncode:
            return map(Path, found.stdout.splitlines())
    return pytest.skip("python3.10 is not installed")


def make_image(folder, version):
    """Gives the venv's Python. As on a board, the venv also sees the packages of the Python that it was made from."""
    program, library = python_3_10()
    system, python = folder / "usr" / "bin" / "python3.10", folder / "pynq-venv" / "bin" / "python"
    system.parent.mkdir(parents=True)
    shutil.copy(program, system)
    (folder / "usr" / "lib" / "python3.10" / "site-packages").mkdir(parents=True)
    for path in library.iterdir():
        if path.name not in ("site-packages", "EXTERNALLY-MANAGED"):
            (folder / "usr" / "lib" / "python3.10" / path.name).symlink_to(path)
    run(*UV, "venv", "--system-site-packages", "--python", system, "pynq-venv", folder=folder)
    for target, packages in ((system, UBUNTU.split()), (python, VENV.split() + IMAGES[version])):
        run(*UV, "pip", "install", "--no-deps", "--python", target, *packages, folder=folder)
    return python


class Board:
    """A PYNQ-Z2 that stays powered between programs. Its files are under `root`, and its FPGA is simulated here."""

    def __init__(self, python, root):
        self.python, self.root, self.zynq, self.writes = python, root, ZynqModel(DEFAULT_DESIGN), []

    def write(self, address, word):
        self.writes.append((address, word))
        self.zynq.write(address, word)

    def run(self, code, *, root_user=True, **variables):
        """Run Python code in the folder `root`, and give its exit status and what it printed."""
        ours, theirs = Pipe()
        script = Path(__file__).with_name("pynq_hardware.py")
        command = [*self.python, script, str(theirs.fileno()), "0" if root_user else "1000", code]
        served = {"read": self.zynq.read, "write": self.write, "allocate": self.zynq.allocate}
        served["memory"] = lambda address: self.zynq.memory(address).tobytes()
        env = {name: value for name, value in (environment(XILINX_XRT="/usr") | variables).items() if value}
        with tempfile.TemporaryFile("w+") as log, ours:
            with theirs:
                process = subprocess.Popen(
                    command, cwd=self.root, env=env, pass_fds=[theirs.fileno()], stdout=log, stderr=log
                )
            with process:
                try:
                    while True:
                        request, *arguments = ours.recv()
                        ours.send(served[request](*arguments))
                except EOFError:
                    process.wait()
                finally:
                    process.kill()
            log.seek(0)
            return process.returncode, log.read()

    def narrowgate(self, *words, **options):
        return self.run(f"from narrowgate.host.cli import main; raise SystemExit(main({list(words)}))", **options)
