"""The smallest input that still shows a failure."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from ...cocotb_tests import Frame, Outcome
from .adapter import Adapter
from .examination import Examination
from .frames import inputs_of, plainer_frames, smaller_frames
from .protocol import PortProtocol

Variations = Callable[[Frame, Adapter], Iterable[Frame]]


def shrunk(
    exam: Examination,
    adapter: Adapter,
    failed: Outcome,
    variations: Sequence[Variations] = (smaller_frames, plainer_frames, smaller_frames),
    review: Callable[[Outcome], Outcome] = lambda outcome: outcome,
) -> Outcome:
    """First with fewer frames, and then with each of the `variations` of its final frame in turn."""

    def first_failure(candidates: Iterable[Sequence[Frame]]) -> Outcome:
        outcomes = exam.each([(replace(failed.scenario, frames=frames), adapter) for frames in candidates])
        return next((outcome for outcome in map(review, filter(None, outcomes)) if outcome.mismatch), failed)

    frames = list(failed.scenario.frames)
    if len(frames) > 1:
        assert failed.mismatch is not None
        labels = [frame.label for frame in frames]
        ends = [n + 1 for n, label in enumerate(labels) if label == failed.mismatch.frame][:4]
        failed = first_failure(frames[max(0, end - count) : end] for count in (1, 2, len(frames)) for end in ends)
    for vary in variations:
        *before, final = failed.scenario.frames
        failed = first_failure([*before, frame] for frame in vary(final, adapter))
    return failed


def listed_inputs(frames: Iterable[Frame], protocol: PortProtocol) -> list[dict[str, list[int]]]:
    """For each frame, the values of each field that the design has a port for."""
    listed = []
    for frame in frames:
        streams = ((name, protocol.pins[name], columns) for name, columns in inputs_of(frame, protocol).items())
        listed.append(
            {
                f"{name}.{field}": values.tolist()
                for name, stream, columns in streams
                for field, values in columns.items()
                if field != "last" and field not in stream.constants and stream.data
            }
        )
    return listed
