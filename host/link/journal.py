"""The batches of a sweep that are done, kept on disk so that a sweep that is killed can resume."""

import hashlib
import json
import logging
from contextlib import suppress
from dataclasses import astuple
from functools import cache
from pathlib import Path

from .scenario import Link
from .tally import Tally

JOURNAL_VERSION = 1
#: SNR, batch number and blocks.
Batch = tuple[float, int, int]


def default_folder() -> Path:
    from ...platforms.tools.cache import cache_folder

    return cache_folder() / "sweeps"


@cache
def _source_digest() -> str:
    """Of all the source that a batch may run, so that batches from before a change are never taken for new ones."""
    digest, root = hashlib.sha256(), Path(__file__).parents[2]
    for folder in ("golden", "gateware", "cocotb_tests", "host"):
        for path in sorted((root / folder).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()


class Journal:
    """One line of JSON for each batch, in a file named after everything that the results depend on."""

    def __init__(self, folder: Path, link: Link, seed: int) -> None:
        name = hashlib.sha256(repr((JOURNAL_VERSION, _source_digest(), link, seed)).encode()).hexdigest()
        self.path = Path(folder) / f"{name[:24]}.jsonl"
        self._has_warned = False

    def read(self) -> dict[Batch, Tally]:
        """A line that a kill cut short is passed over, and its batch is run again."""
        try:
            lines = self.path.read_bytes().splitlines()
        except OSError:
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
        """A folder that cannot be written costs the means to resume, and not the sweep."""
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with open(self.path, "a", encoding="ascii") as file:
                file.write("\n" + json.dumps([batch, astuple(tally)]))
        except OSError as error:
            if not self._has_warned:
                message = "note: this sweep cannot be resumed, since %s cannot be written (%s)"
                logging.getLogger("narrowgate").warning(message, self.path.parent, error.strerror)
            self._has_warned = True

    def discard(self) -> None:
        with suppress(OSError):
            self.path.unlink()
