"""What a build folder says of the shell that was built in it."""

import json
from pathlib import Path

from ...golden.shell.description import ShellDescription

#: Marks a folder as ours, and records what was built in it.
RECORD = "narrowgate-build.json"


def recorded_shell(folder: str | Path) -> ShellDescription | None:
    """None if the folder has no record, or that of the transmitter's core. Raises ValueError for a damaged one."""
    path = Path(folder, RECORD)
    if not path.is_file():
        return None
    try:
        record = json.loads(path.read_text(encoding="utf-8-sig"))
        return ShellDescription.from_dict(record["shell"]) if "shell" in record else None
    except (ValueError, TypeError) as error:
        raise ValueError(f"{path} cannot be read ({error}); build again") from None
