"""What a block's `call` works with, to turn its model's arguments into frames and their beats into its result."""

from collections import OrderedDict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .harness.scenario import Frame

#: By field, the values that left the port `o`.
OutputFields = dict[str, np.ndarray]
_REMEMBERED_VALUES = 1 << 25


class RecentInputs:
    """What a block was lately given, for one whose state can be restored only by giving it all again."""

    def __init__(self) -> None:
        self._entries = OrderedDict[Hashable, tuple[Any, int]]()
        self._values = 0

    def get(self, key: Hashable) -> Any:
        return self._entries.get(key, (None,))[0]

    def add(self, key: Hashable, inputs: Any, values: int) -> None:
        """`values` is the number of them in `inputs`. The oldest entries make room."""
        self._values += values - self._entries.pop(key, (None, 0))[1]
        self._entries[key] = inputs, values
        while self._values > _REMEMBERED_VALUES:
            self._values -= self._entries.popitem(last=False)[1][1]


@dataclass(frozen=True)
class Calling:
    """One block, wherever it runs."""

    parameters: Any
    model: Callable[..., Any]
    #: Gives each frame's output. Of what a frame expects, only the number of beats counts.
    play: Callable[[Sequence[Frame]], list[OutputFields]]
    #: Somebody's own design may lack a port or a `valid`, and then needs the model's answer to every frame.
    needs_answers: bool = False
    recent: RecentInputs = field(default_factory=RecentInputs)

    def require(self, name: str, given: Any, built: Any) -> None:
        if given is not None and given != built:
            raise ValueError(f"the block was built for another {name}; give `design` when it is opened")

    def first_answer(self) -> Callable[..., Any]:
        """The model, run just once. That checks the arguments, and gives the size of every row's result."""
        answers: list[Any] = []

        def answer(*arguments: Any, **keywords: Any) -> Any:
            if self.needs_answers or not answers:
                answers[:] = [self.model(*arguments, **keywords)]
            return answers[0]

        return answer

    def blank(self, answer: Any) -> Callable[..., Any]:
        """For a model that is too dear to run at all: one that gives this `answer`, which has the right size."""
        return self.model if self.needs_answers else lambda *arguments, **keywords: answer

    def rows(
        self,
        values: np.ndarray,
        frame_of: Callable[[np.ndarray, Callable[..., Any]], Frame],
        *,
        axes: int = 1,
        model: Callable[..., Any] | None = None,
    ) -> OutputFields:
        """``[..., beats]`` from a frame for each row of `values`. A row is the last so many `axes`."""
        if values.ndim < axes or not values.size:
            raise ValueError(f"a block needs some values, in {axes} axes or more, and not the shape {values.shape}")
        model, rows = model or self.first_answer(), values.reshape(-1, *values.shape[-axes:])
        outputs = self.play([frame_of(row, model) for row in rows])
        batch = values.shape[:-axes]
        return {name: np.stack([each[name] for each in outputs]).reshape(*batch, -1) for name in outputs[0]}

    def once(self, frame: Frame) -> OutputFields:
        return self.play([frame])[0]
