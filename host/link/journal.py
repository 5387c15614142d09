"""The batches of a sweep that are done, kept on disk so that a sweep that is killed can resume."""

import hashlib
import json
from dataclasses import astuple
from importlib.metadata import version
from pathlib import Path

from .scenario import Link
from .tally import Tally

JOURNAL_VERSION = 1
#: SNR, batch number and blocks.
Batch = tuple[float, int, int]


def default_folder() -> Path:
    from ...platforms.tools.cache import cache_folder

    return cache_folder() / "sweeps"


class Journal:
    """One line of JSON for each batch, in a file named after everything that the results depend on."""

    def __init__(self, folder: Path, link: Link, seed: int) -> None:
        name = hashlib.sha256(repr((JOURNAL_VERSION, version("narrowgate"), link, seed)).encode()).hexdigest()
        self.path = Path(folder) / f"{name[:24]}.jsonl"

    def read(self) -> dict[Batch, Tally]:
        """A line that a kill cut short is passed over, and its batch is run again."""
        try:
            lines = self.path.read_bytes().splitlines()
        except (FileNotFoundError, NotADirectoryError):
            return {}
        done = {}
        for line in lines:
            try:
                (snr_db, number, blocks), counts = json.loads(line)
                if [type(count) for count in counts] == [int] * len(astuple(Tally())) and counts[0] == blocks:
                    done[snr_db, number, blocks] = Tally(*counts)
            except (ValueError, TypeError):
                continue
        return done

    def add(self, batch: Batch, tally: Tally) -> None:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with open(self.path, "a", encoding="ascii") as file:
            file.write("\n" + json.dumps([batch, astuple(tally)]))

    def discard(self) -> None:
        self.path.unlink(missing_ok=True)
