"""One HTML file that needs no other."""

import base64
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from pathlib import Path

import jinja2

from ...cocotb_tests import BLOCKS, BlockResult
from ..files import check_kind, check_writable, make_folder, write_text
from ..iq import write_iq
from ..iq.formats import SIGMF_DATA, SIGMF_META
from ..plots import figure_bytes
from ..plots.report import grid_figure, spectrum_figure
from .section import Section
from .sent import SentSignal

PAGE = "index.html"
RECORDING = "transmitter.sigmf-meta"


def make_report_folder(path: str | Path) -> Path:
    """Create it, and fail now if the report would replace what is not an earlier report's."""
    check_kind(Path(path, PAGE), "a report of narrowgate's", rb"<title>narrowgate: verification")
    check_kind(Path(path, RECORDING), "a recording of narrowgate's", rb'"narrowgate|"core:recorder": "narrowgate')
    check_writable((folder := make_folder(path)) / PAGE)
    return folder


def write_report(
    folder: str | Path,
    results: Sequence[BlockResult],
    sent: SentSignal | None = None,
    *,
    facts: Mapping[str, str] | None = None,
    sections: Sequence[Section] = (),
) -> list[Path]:
    """Write the page and, if there is one, the gateware's output as SigMF. `facts` are listed under the title."""
    folder = make_report_folder(folder)
    pictures, recording = {}, []
    if not sent and (folder / PAGE).exists():
        for suffix in (SIGMF_META, SIGMF_DATA):  # an earlier run's, which this page would not describe
            (folder / RECORDING).with_suffix(suffix).unlink(missing_ok=True)
    if sent:
        recording = write_iq(folder / RECORDING, sent.waveform)
        figures = {"Spectrum and constellation": spectrum_figure(sent), "Resource grid": grid_figure(sent)}
        pictures = {name: base64.b64encode(figure_bytes(figure)).decode() for name, figure in figures.items()}
    text = Path(__file__).with_name("page.html.j2").read_text(encoding="utf-8")
    page = jinja2.Template(text, autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined).render(
        passed=all(result.passed for result in results)
        and (sent is None or sent.passed)
        and all(s.passed is not False for s in sections),
        sections=sections,
        results=results,
        blocks=BLOCKS,
        sent=sent,
        pictures=pictures,
        recording=RECORDING,
        facts=facts or {},
        version=version("narrowgate"),
    )
    # A command line may hold bytes that are no text.
    write_text(folder / PAGE, page.encode(errors="backslashreplace").decode())
    return [folder / PAGE, *recording]
