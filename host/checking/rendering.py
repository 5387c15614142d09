"""The templates of wrappers and of map files."""

import json
from pathlib import Path
from typing import Any

import jinja2

_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
    trim_blocks=True,
    keep_trailing_newline=True,
    undefined=jinja2.StrictUndefined,
)
# JSON's strings, numbers and lists are TOML's too.
_TEMPLATES.filters["toml"] = lambda value: json.dumps(value, default=str)


def render(name: str, **values: Any) -> str:
    return _TEMPLATES.get_template(name).render(**values)
