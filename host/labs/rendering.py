"""The labs' templates."""

from pathlib import Path
from typing import Any

import jinja2

_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parent),
    autoescape=lambda name: ".html" in (name or "") or ".svg" in (name or ""),
    trim_blocks=True,
    keep_trailing_newline=True,
    undefined=jinja2.StrictUndefined,
)


def render(path: str, **values: Any) -> str:
    return _TEMPLATES.get_template(path).render(**values)
