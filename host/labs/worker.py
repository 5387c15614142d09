"""Runs a Python submission in a process of its own. It is given the questions, and never the answers."""

import json
import pickle
import sys
import traceback
import types
from pathlib import Path
from typing import Any

FILE = "your file"


class Missing(Exception):
    pass


def call(names: dict[str, Any], block: str, calls: list[tuple[Any, ...]]) -> None:
    import numpy as np

    if not callable(names.get(block)):
        raise Missing(f"Your file must define a function named {block}.")
    for number, arguments in enumerate(calls):
        result = names[block](*(np.array(a) if isinstance(a, np.ndarray) else a for a in arguments))
        if result is None or np.asarray(result).dtype.kind not in "biufc":
            raise Missing(f"{block} must return an array or a list of numbers, and it returned {result!r:.40}.")
        np.save(f"{number}.npy", np.asarray(result))


def explain(error: BaseException) -> str:
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == FILE]
    if isinstance(error, Missing):
        return str(error)
    if isinstance(error, NotImplementedError) and lines:
        return f"Line {lines[-1]} raises NotImplementedError: put your solution in its place."
    if isinstance(error, MemoryError):
        return "Your program asked for more memory than is allowed."
    return f"{f'Line {lines[-1]}' if lines else 'Your program'} raised {type(error).__name__}: {error}"


def main() -> None:
    block, calls = pickle.loads(Path("job.pickle").read_bytes())
    module, problem = sys.modules.setdefault("submission", types.ModuleType("submission")), None
    try:
        exec(compile(Path("submission.txt").read_text(encoding="utf-8"), FILE, "exec"), vars(module))
        call(vars(module), block, calls)
    except BaseException as error:
        problem = explain(error)
    Path("end.json").write_text(json.dumps(problem), encoding="utf-8")


if __name__ == "__main__":
    main()
