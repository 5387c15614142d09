"""The lint of VHDL, from its words alone. GHDL itself refuses wrong widths and indices, so nothing here is fatal."""

import re
from collections.abc import Iterator
from itertools import combinations

from ..design import HdlDesign
from ..vhdl import bare_code
from .flow import RESET_NAME, Choice, HdlProcess, Statement, Write, two_drivers
from .report import LintFinding, LintReport, SourceLine, StateVariable

_PROCESS = re.compile(r"(?s)(?<!\w)process\b\s*(?:\(([^;]*?)\)(?=\s*\w))?(.*?)\bend\s+process\b[^;]*;")
_DECLARATION = re.compile(r"(?:\bsignal\s+|[(;]\s*(?=[\w\s,]+:\s*(?:in|out|inout|buffer)\b))([\w\s,]+):([^;]*)")
#: The head of a compound statement, the end of one, or a simple statement.
_PIECE = re.compile(
    r"(?s)\s*(?:\w+\s*:(?!=)\s*)?(?P<text>(?P<word>if|elsif)\b.*?\bthen\b|(?P<case>case)\b.*?\bis\b|(?P<when>when)\b.*?=>"
    r"|(?P<else>else)\b|(?P<loop>for|while|loop)\b(?:.*?\bloop\b)??(?<=loop)|(?P<end>end)\b[^;]*;|[^;]*;)"
)
_ASSIGNMENT = re.compile(r"(?s)(?:with\b.*?\bselect\s+)?(\w+)\s*([(.][^<]*?)?<=(.*)")
_EDGE = re.compile(r"\b(rising|falling)_edge\b|'\s*event\b")


class _Architecture:
    """The entity and the architecture between two places in a file."""

    def __init__(self, file: str, text: str, start: int, stop: int) -> None:
        self.file, self.text, self.code = file, text, " " * start + bare_code(text)[start:stop]
        self.declared = {
            name.strip(): found for found in _DECLARATION.finditer(self.code) for name in found[1].split(",")
        }

    def place(self, offset: int) -> SourceLine:
        return SourceLine(self.file, self.text.count("\n", 0, offset) + 1)

    def signals(self, code: str) -> frozenset[str]:
        names = re.findall(r"\b(\w+)\b(?!\s*'\s*(?:length|range|high|low|left|right))", code)
        return frozenset(names) & self.declared.keys()

    def write(self, piece: re.Match[str]) -> list[Statement]:
        place, found = self.place(piece.start("text")), _ASSIGNMENT.fullmatch(piece["text"])
        if not found or found[1] not in self.declared:
            return [Write(place, frozenset(), self.signals(piece["text"].partition(":=")[2]), False)]
        reads = self.signals(piece["text"][: found.start(1)] + piece["text"][found.end(1) :])
        return [Write(place, frozenset([found[1]]), reads, False, is_whole=not found[2])]

    def reset_level(self, piece: re.Match[str]) -> int | None:
        found = re.fullmatch(
            r"(?i)(?:els)?if[\s(]*(not\s+)?(\w+)\s*(?:=\s*'([01])')?[\s)]*(or\b.*)?then",
            self.text[slice(*piece.span("text"))],
        )
        return int((found[3] != "0") != bool(found[1])) if found and RESET_NAME.fullmatch(found[2]) else None

    def block(self, pieces: Iterator[re.Match[str]]) -> tuple[list[Statement], re.Match[str] | None]:
        """Statements up to the piece that ends them, and that piece."""
        statements: list[Statement] = []
        for piece in pieces:
            if piece["end"] or piece["else"] or piece["when"] or piece["word"] == "elsif":
                return statements, piece
            if piece["loop"]:
                statements += self.block(pieces)[0]
            elif piece["word"] or piece["case"]:
                statements.append(self.choice(piece, pieces))
            else:
                statements += self.write(piece)
        return statements, None

    def choice(self, head: re.Match[str], pieces: Iterator[re.Match[str]]) -> Choice:
        arms, reads, is_full = [], self.signals(head["text"]), bool(head["case"])
        while True:
            arm, closing = self.block(pieces)
            arms.append(arm)
            if closing is None or closing["end"]:
                break
            is_full = is_full or bool(closing["else"] or closing["word"])
            if closing["word"]:  # an `elsif` is an `if` within the `else`
                arms.append([self.choice(closing, pieces)])
                break
        # Nothing stands between `is` and the first `when`.
        arms = (arms[1:] or arms) if head["case"] else arms + [[]] * (not is_full)
        return Choice(self.place(head.start("text")), reads, arms, self.reset_level(head))

    def processes(self) -> Iterator[HdlProcess]:
        for found in _PROCESS.finditer(self.code):
            begins = [begin.end() for begin in re.finditer(r"\bbegin\b", found[2])]
            pieces = _PIECE.finditer(self.code, found.start(2) + max(begins, default=0), found.end(2))
            listed = None if found[1] is None or found[1].strip() == "all" else set(self.signals(found[1]))
            yield HdlProcess(self.place(found.start()), self.block(pieces)[0], bool(_EDGE.search(found[2])), listed)

    def concurrent(self) -> Iterator[HdlProcess]:
        """Each assignment outside a process, as a process of its own."""
        code = _PROCESS.sub(lambda found: ";".rjust(len(found[0])), self.code)
        for found in re.finditer(r"(?:(?<=;)|(?<=\bbegin))\s*(?P<text>(?:with\b[^;]*?select\s+)?\w+\s*<=[^;]*;)", code):
            statements, place = self.write(found), self.place(found.start("text"))
            if re.search(r"\bwhen\b(?!.*\belse\b)", found["text"], re.DOTALL) and not found["text"].startswith("with"):
                statements = [Choice(place, frozenset(), [statements, []])]
            yield HdlProcess(place, statements, bool(_EDGE.search(found["text"])))

    def lint(self) -> tuple[list[LintFinding], list[StateVariable]]:
        processes = [*self.processes(), *self.concurrent()]
        findings = [finding for each in processes for finding in each.findings(set(self.declared), {"rst"})]
        # Only one of a generate's alternatives is built.
        for one, other in combinations(processes if not re.search(r"\bgenerate\b", self.code) else (), 2):
            wholes = [{n: w.place for w in each.writes if w.is_whole for n in w.targets} for each in (one, other)]
            findings += (
                two_drivers(n, wholes[0][n], wholes[1][n], is_fatal=False) for n in wholes[0].keys() & wholes[1]
            )
        state = [
            StateVariable(
                path=name,
                place=self.place(self.declared[name].start(1)),
                has_first_value=":=" in self.declared[name][2],
                is_reset=name in process.reset,
            )
            for process in processes
            for name in sorted(process.targets if process.is_clocked else ())
        ]
        return findings, state


def lint_vhdl(design: HdlDesign) -> LintReport:
    findings, state = list[LintFinding](), list[StateVariable]()
    for name, origin in design.origins.items():
        text = design.sources[name]
        starts = [found.start() for found in re.finditer(r"\bentity\s+\w+\s+is\b", bare_code(text))] or [0]
        for start, stop in zip(starts, [*starts[1:], len(text)], strict=True):
            found, variables = _Architecture(origin.name, text, start, stop).lint()
            findings, state = findings + found, state + variables
    return LintReport(sorted(set(findings)), state)
