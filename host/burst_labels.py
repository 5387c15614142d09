"""A few words on a received burst, for tables, annotations and pictures."""

from ..golden import Burst, Preamble


def outcome(burst: Burst) -> str:
    """A few words on what came of a burst."""
    if not burst.ok:
        return f"failed at {burst.failure}"
    if isinstance(burst.signal, Preamble):
        return f"n_init {burst.signal.n_init}"
    if burst.payload is None:
        return "ACK" if burst.ack else "NACK"
    return "CRC ok" + f" after {burst.transmissions} transmissions" * (burst.transmissions > 1)


def kind(burst: Burst) -> str:
    return "NPRACH" if isinstance(burst.signal, Preamble) else f"format {burst.signal.format}"
