"""Turns a user's Amaranth component into Verilog, in a process of its own. It is run as a script."""

import ast
import inspect
import json
import sys
import traceback
import types
import warnings
from pathlib import Path
from typing import Any


class Unclear(Exception):
    """There is no one component to take."""


def value_of(text: str) -> Any:
    try:
        return ast.literal_eval({"true": "True", "false": "False"}.get(text, text))
    except (ValueError, SyntaxError):
        return text


def choose(modules: list[types.ModuleType], top: str | None, block: str) -> type:
    from amaranth.lib import wiring

    seen = {v: m for m in modules for v in vars(m).values() if inspect.isclass(v) and issubclass(v, wiring.Component)}
    own = [kind for kind, module in seen.items() if kind.__module__ == module.__name__]
    named = [kind for kind in seen if kind.__name__ == (top or block.title().replace("_", ""))]
    found = named if named or top else [kind for kind in own if block.replace("_", "") in kind.__name__.lower()] or own
    if len(found) != 1:
        names = ", ".join(kind.__name__ for kind in own) or "none"
        wanted = f"one wiring.Component named {top or block.title().replace('_', '')}"
        raise Unclear(f"there must be {wanted}, or one chosen with --top; the components are: {names}")
    return found[0]


def convert(job: dict[str, Any]) -> str:
    from narrowgate.gateware import to_verilog

    warnings.simplefilter("ignore")
    sys.dont_write_bytecode = True
    sys.path[:0] = job["folders"]
    modules = []
    for number, (path, text) in enumerate(job["sources"].items()):
        modules.append(module := sys.modules.setdefault(f"user{number}", types.ModuleType(f"user{number}")))
        module.__file__ = str(Path(job["cwd"], path))
        exec(compile(text, path, "exec"), vars(module))
    kind = choose(modules, job["top"], job["block"])
    parameters = {name: value_of(text) for name, text in job["parameters"].items()}
    try:
        inspect.signature(kind).bind(**parameters)
    except TypeError as error:
        raise Unclear(f"{kind.__name__} cannot be made: {error}; give its arguments with --parameter") from None
    name = "user_" + "".join(c for c in kind.__name__ if c.isascii())
    Path("top.v").write_text(to_verilog(kind(**parameters), name), encoding="utf-8")
    return name


def explain(error: BaseException, job: dict[str, Any]) -> str:
    if isinstance(error, Unclear):
        return f"{next(iter(job['sources']))}: {error}"
    if isinstance(error, SyntaxError):
        return f"{error.filename}:{error.lineno}: SyntaxError: {error.msg}"
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [f for f in frames if f.filename in job["sources"] or str(Path(f.filename).parent) in job["folders"]]
    place = f"{theirs[-1].filename}:{theirs[-1].lineno}" if theirs else next(iter(job["sources"]))
    return f"{place}: {type(error).__name__}: {error}"


def main() -> None:
    job = json.loads(Path("job.json").read_text(encoding="utf-8"))
    try:
        result = {"top": convert(job)}
    except BaseException as error:
        result = {"problem": explain(error, job)[:1000]}
    Path("end.json").write_text(json.dumps(result), encoding="utf-8")


if __name__ == "__main__":
    main()
