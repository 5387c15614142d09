"""Bursts as SigMF annotations, which viewers such as inspectrum and IQEngine draw on the spectrogram."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ...golden import SAMPLE_RATE, Burst
from ..burst_labels import kind, outcome
from ..files import write_text
from ..iq import Recording
from ..iq.formats import SIGMF_DATA, SIGMF_EXTENSION, SIGMF_META
from ..iq.sigmf_files import declared_extensions, our_declarations, read_metadata
from .decoding import burst_to_dict

_GENERATOR = "narrowgate rx"
_SIGMF_VERSION = "1.2.0"
_OUR_KEYS = {"hex": "payload"} | {key: key for key in ("ack", "cfo_hz", "snr_db", "evm_percent", "failure")}


def _annotation(burst: Burst, recording: Recording, with_signal: bool) -> dict[str, Any]:
    ratio, centre = recording.sample_rate / SAMPLE_RATE, recording.centre_frequency or 0.0
    first, stop = max(0, round(burst.start * ratio)), min(round(burst.end * ratio), recording.length)
    row, keys = burst_to_dict(burst), dict(_OUR_KEYS)
    if with_signal and burst.ok:
        keys |= {"grant": "grant", "preamble": "preamble"}
    return {
        "core:sample_start": first + int(recording.metadata.get("core:offset") or 0),
        "core:sample_count": max(0, stop - first),
        "core:freq_lower_edge": round(centre + burst.band_hz[0], 1),
        "core:freq_upper_edge": round(centre + burst.band_hz[1], 1),
        "core:label": f"{kind(burst)}: {outcome(burst)}",
        "core:generator": _GENERATOR,
        **{f"narrowgate:{ours}": row[key] for key, ours in keys.items() if row.get(key) is not None},
    }


def _document(recording: Recording, raw: bool) -> tuple[dict[str, Any], Path | None]:
    """Metadata for the recording, and its data file if that holds plain samples."""
    source = recording.path
    meta = source.with_suffix(SIGMF_META)
    if source.suffix in (SIGMF_META, SIGMF_DATA) and meta.is_file():
        document = read_metadata(meta)
        dataset = document["global"].get("core:dataset")
        return document, source.with_name(dataset) if dataset else source.with_suffix(SIGMF_DATA)
    raw_type = recording.raw_type if raw else None
    fields: dict[str, Any] = {
        "core:datatype": raw_type or "cf32_le",
        "core:version": _SIGMF_VERSION,
    }
    fields = fields | recording.metadata | {"core:num_channels": recording.antennas}
    capture: dict[str, Any] = {"core:sample_start": int(fields.get("core:offset") or 0)}
    if recording.centre_frequency is not None:
        capture["core:frequency"] = recording.centre_frequency
    return {"global": fields, "captures": [capture], "annotations": []}, source if raw_type else None


def _is_another_programs(path: Path) -> bool:
    """Metadata need have no ``.sigmf-data`` beside it: it may name a raw file, or stand alone."""
    try:
        return path.is_file() and not our_declarations(read_metadata(path)["global"])
    except ValueError:
        return False


def check_annotations_path(path: str | Path, recording: Recording) -> None:
    """Raise ValueError unless `path` is new metadata, an earlier result, or the recording's own metadata."""
    path = Path(path)
    if path.suffix != SIGMF_META:
        raise ValueError(f"the annotations' file must end in {SIGMF_META}, not be {path}")
    is_sigmf = recording.path.suffix in (SIGMF_META, SIGMF_DATA)
    own = is_sigmf and path.resolve() == recording.path.with_suffix(SIGMF_META).resolve()
    if not own and (path.with_suffix(SIGMF_DATA).exists() or _is_another_programs(path)):
        raise ValueError(f"{path} is the name of another recording's metadata; choose another")


def write_annotations(path: str | Path, recording: Recording, bursts: Sequence[Burst], *, raw: bool = True) -> None:
    """Write the recording's metadata with an annotation for each burst; `path` may be its own ``.sigmf-meta``.

    Other annotations are kept, and those of an earlier run replaced. In the folder of a SigMF or raw recording the
    result points at the samples; elsewhere, or if the extension's sample type is not to be trusted (not `raw`), it
    is metadata only.
    """
    check_annotations_path(path, recording)
    path, (document, data) = Path(path), _document(recording, raw)
    fields = document["global"]
    fields["core:sample_rate"] = recording.sample_rate
    fields.pop("core:dataset", None)
    if data is None or data.parent.resolve() != path.parent.resolve():
        fields["core:metadata_only"] = True
    elif data.name != path.with_suffix(SIGMF_DATA).name:
        fields["core:dataset"] = data.name
    if not our_declarations(fields):
        fields["core:extensions"] = [*declared_extensions(fields), SIGMF_EXTENSION]
    kept = [entry for entry in document["annotations"] if entry.get("core:generator") != _GENERATOR]
    # Readers take each annotation with a grant for a burst, so one that the transmitter described gets no second.
    described = any("narrowgate:grant" in entry or "narrowgate:preamble" in entry for entry in kept)
    added = [_annotation(burst, recording, not described) for burst in bursts]
    document["annotations"] = sorted(kept + added, key=lambda entry: entry.get("core:sample_start") or 0)
    write_text(path, json.dumps(document, indent=2) + "\n")
