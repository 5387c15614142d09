"""Letting another function, such as a block on a board, take the place of one model in a chain."""

from collections.abc import Callable, Mapping
from typing import Any

from .checks import one_of

#: By its block's name in the catalogue, a function that is called as that block's model is.
Stages = Mapping[str, Callable[..., Any]]


def with_stand_ins(stages: Stages | None, **models: Callable[..., Any]) -> Stages:
    """A chain's `models`, with any of them replaced by one of `stages`."""
    for name in stages or ():
        one_of("a stage here", name, tuple(models))
    return {**models, **(stages or {})}
