"""The lint of Verilog and SystemVerilog, on slang's elaborated design."""

from collections.abc import Iterator
from itertools import combinations
from pathlib import Path
from typing import Any

import pyslang
from pyslang import analysis, ast

from ..design import HdlDesign
from ..verilog import compile_design
from .flow import RESET_NAME, Choice, HdlProcess, Statement, Write, short, two_drivers
from .report import LintFinding, LintReport, SourceLine, StateVariable

_Symbol, _Statement, _Expression = ast.SymbolKind, ast.StatementKind, ast.ExpressionKind
_SIGNALS = (_Symbol.Net, _Symbol.Variable)
_OUT_OF_RANGE = (pyslang.Diags.IndexOOB, pyslang.Diags.RangeOOB, pyslang.Diags.RangeWidthOOB)
_WIDTHS = (
    *(pyslang.Diags.WidthTruncate, pyslang.Diags.PortWidthTruncate, pyslang.Diags.PortWidthExpand),
    *(pyslang.Diags.VectorLiteralOverflow, pyslang.Diags.ConstantConversion),
)


def _nodes(root: Any, *kinds: Any) -> list[Any]:
    found: list[Any] = []
    root.visit(lambda node: found.append(node) if getattr(node, "kind", None) in kinds else None)
    return found


def _signals(expression: Any) -> frozenset[str]:
    values = _nodes(expression, _Expression.NamedValue, _Expression.HierarchicalValue)
    return frozenset(value.symbol.hierarchicalPath for value in values if value.symbol.kind in _SIGNALS)


def _bare(expression: Any) -> Any:
    return _bare(expression.operand) if expression.kind == _Expression.Conversion else expression


def _targets(left: Any) -> frozenset[str]:
    if left.kind == _Expression.Concatenation:
        return frozenset().union(*map(_targets, left.operands))
    is_part = left.kind in (_Expression.ElementSelect, _Expression.RangeSelect, _Expression.MemberAccess)
    return _targets(left.value) if is_part else _signals(left)


def _reset_level(condition: Any) -> int | None:
    """The level of a reset at which the condition is sure to hold."""
    condition = _bare(condition)
    operator = getattr(getattr(condition, "op", None), "name", "")
    if condition.kind == _Expression.NamedValue:
        return 1 if RESET_NAME.fullmatch(condition.symbol.name) else None
    if operator in ("LogicalNot", "BitwiseNot"):
        return {0: 1, 1: 0, None: None}[_reset_level(condition.operand)]
    if operator in ("LogicalOr", "BinaryOr") and condition.kind == _Expression.BinaryOp:
        return next(
            (level for level in map(_reset_level, (condition.left, condition.right)) if level is not None), None
        )
    if operator in ("Equality", "CaseEquality") and _bare(condition.right).kind == _Expression.IntegerLiteral:
        return int(_bare(condition.right).value == 1) if _reset_level(condition.left) == 1 else None
    return None


def _members(scope: Any) -> Iterator[Any]:
    """Of a module and of all within it."""
    for member in scope:
        yield member
        if member.kind == _Symbol.Instance:
            yield from _members(member.body)
        elif member.kind in (_Symbol.GenerateBlockArray, _Symbol.InstanceArray) or (
            member.kind == _Symbol.GenerateBlock and not member.isUninstantiated
        ):
            yield from _members(member)


class _VerilogLint:
    def __init__(self, design: HdlDesign) -> None:
        self.design = design
        self.tree, self.compilation = compile_design(design, {})
        self.top = self.compilation.getRoot().topInstances[0]
        self.diagnostics = list(self.compilation.getAllDiagnostics())
        # Our models of the vendor's primitives are not the user's to mend.
        self.members = [member for member in _members(self.top.body) if self.place(member.location).file]
        self.signals = {member.hierarchicalPath: member for member in self.members if member.kind in _SIGNALS}
        blocks = [member for member in self.members if member.kind == _Symbol.ProceduralBlock]
        once = (ast.ProceduralBlockKind.Initial, ast.ProceduralBlockKind.Final)
        self.initialised = frozenset().union(*(self.set_by(b.body) for b in blocks if b.procedureKind in once))
        self.processes = [self.process(block) for block in blocks if block.procedureKind not in once]
        self.wires = [m.assignment for m in self.members if m.kind == _Symbol.ContinuousAssign and not m.assignment.bad]
        self.used = self.all_used()
        self.compilation.freeze()
        self.analysis = analysis.AnalysisManager()
        self.analysis.analyze(self.compilation)
        self.compilation.unfreeze()

    def place(self, location: Any) -> SourceLine:
        manager = self.tree.sourceManager
        location = manager.getFullyExpandedLoc(location)
        origin = self.design.origins.get(Path(manager.getFileName(location)).name)
        return SourceLine(origin.name if origin else "", manager.getLineNumber(location))

    def set_by(self, body: Any) -> frozenset[str]:
        return frozenset().union(*(_targets(each.left) for each in _nodes(body, _Expression.Assignment)))

    def effects(self, expression: Any) -> Iterator[Write]:
        place = self.place(expression.sourceRange.start)
        if expression.kind == _Expression.Assignment:
            targets = _targets(expression.left)
            reads = _signals(expression.right) | _signals(expression.left) - targets
            is_whole = not _nodes(expression.left, _Expression.ElementSelect, _Expression.RangeSelect)
            # `x = x` changes nothing: it is how a latch or a register keeps its value.
            if _bare(expression.right).kind != _Expression.NamedValue or reads != targets or not is_whole:
                yield Write(place, targets, reads, not expression.isNonBlocking, is_whole)
        elif not (expression.kind == _Expression.Call and expression.isSystemCall):
            targets = self.set_by(expression) if expression.kind == _Expression.Call else _signals(expression)
            yield Write(place, targets, _signals(expression) - targets, True)

    def statements(self, node: Any) -> list[Statement]:
        kind = node and node.kind
        if kind == _Statement.ExpressionStatement:
            return list(self.effects(node.expr))
        if kind == _Statement.List:
            return [each for inner in node.list for each in self.statements(inner)]
        if kind == _Statement.Conditional:
            condition, arms = node.conditions[0].expr, [self.statements(node.ifTrue), self.statements(node.ifFalse)]
            if not _signals(condition):  # parameters choose, and no latch comes of that
                return [*arms[0], *arms[1]]
            return [Choice(self.place(node.sourceRange.start), _signals(condition), arms, _reset_level(condition))]
        if kind == _Statement.Case:
            labels, subject = [label for item in node.items for label in item.expressions], _bare(node.expr).type
            values = 1 << min(subject.bitWidth, 32)
            values = len(list(subject.canonicalType)) if subject.isEnum and node.defaultCase is None else values
            # Labels with wildcards are taken to cover every value.
            has_wildcards = node.defaultCase is None and node.condition != ast.CaseStatementCondition.Normal
            arms = [self.statements(item.stmt) for item in node.items]
            default = self.statements(node.defaultCase)
            arms += [default] * bool(default or not arms or (len(labels) < values and not has_wildcards))
            return [Choice(self.place(node.sourceRange.start), _signals(node.expr).union(*map(_signals, labels)), arms)]
        starts = node.initializers if kind == _Statement.ForLoop else ()
        inner = getattr(node, "body", None) or getattr(node, "stmt", None)
        return [*(write for each in starts for write in self.effects(each)), *(self.statements(inner) if inner else ())]

    def process(self, block: Any) -> HdlProcess:
        timing = block.body.timing if block.body.kind == _Statement.Timed else None
        events = _nodes(timing, ast.TimingControlKind.SignalEvent) if timing else []
        listed = {name for event in events for name in _signals(event.expr)}
        is_clocked = any(event.edge.name.endswith(("Edge", "Edges")) for event in events)
        process = HdlProcess(self.place(block.location), self.statements(block.body), is_clocked, listed or None)
        process.inputs &= self.signals.keys()
        return process

    def connections(self) -> Iterator[tuple[Any, Any]]:
        """Each inner port's signal, and what it is joined to."""
        for instance in (member for member in self.members if member.kind == _Symbol.Instance):
            for each in instance.portConnections:
                if each.port.kind == _Symbol.Port:
                    yield each.port, each.expression

    def all_used(self) -> set[str]:
        ports = (m for m in self.members if m.kind == _Symbol.Port and m.direction != ast.ArgumentDirection.In)
        joined = (wire for port, wire in self.connections() if wire and port.direction == ast.ArgumentDirection.In)
        declared = (signal.initializer for signal in self.signals.values() if signal.initializer)
        used = {port.internalSymbol.hierarchicalPath for port in ports if port.internalSymbol}
        used = used.union(*map(_signals, (*joined, *declared, *(wire.right for wire in self.wires))))
        bodies = (member.body for member in self.members if member.kind == _Symbol.Subroutine)
        indices = (_signals(wire.left) - _targets(wire.left) for wire in self.wires)
        return used.union(*(process.inputs for process in self.processes), *map(_signals, bodies), *indices)

    def drivers(self, signal: Any) -> list[Any]:
        drivers = (each[0] if isinstance(each, tuple) else each for each in self.analysis.getDrivers(signal))
        return [d for d in drivers if d.source != analysis.DriverSource.Initial and not self.is_first_value(d)]

    def is_first_value(self, driver: Any) -> bool:
        return driver.symbol.kind == _Symbol.Variable and bool(driver.flags & analysis.DriverFlags.Initializer)

    def conflicts(self) -> Iterator[LintFinding]:
        for name, signal in self.signals.items():
            is_net = signal.kind == _Symbol.Net
            if name not in self.used or (is_net and signal.netType.name not in ("wire", "uwire")):
                continue
            for one, other in combinations(self.drivers(signal)[:200], 2):
                procedural = [d for d in (one, other) if d.kind == analysis.DriverKind.Procedural]
                # One block may assign twice, and a memory may have two ports. So may a task, for its callers.
                is_allowed = len(procedural) == 2 and (
                    sum(name in process.targets for process in self.processes) < 2
                    or one.containingSymbol.location == other.containingSymbol.location
                    or signal.type.isUnpackedArray
                    or any(d.containingSymbol.kind == _Symbol.Subroutine for d in procedural)
                )
                if not is_allowed and one.bounds[0] <= other.bounds[1] and other.bounds[0] <= one.bounds[1]:
                    places = (self.place(d.sourceRange.start) for d in (one, other))
                    yield two_drivers(name, *places, is_fatal=not self.is_shared_bus(name))
                    break

    def is_shared_bus(self, name: str) -> bool:
        """Drivers that let go with Z may take turns."""
        own = (wire.right for wire in self.wires if name in _targets(wire.left))
        kinds = (_Expression.IntegerLiteral, _Expression.UnbasedUnsizedIntegerLiteral)
        return any("z" in str(literal.value) for right in own for literal in _nodes(right, *kinds))

    def races(self) -> Iterator[LintFinding]:
        clocked = [process for process in self.processes if process.is_clocked]
        for writer, reader in ((one, other) for one in clocked for other in clocked if one is not other):
            for write in (write for write in writer.writes if write.is_immediate and write.is_whole):
                for name in write.targets & reader.inputs - (reader.listed or set()):
                    message = (
                        f"{short(name)} is assigned with `=` on a clock edge, and the block at line "
                        f"{reader.place.line} reads it on that edge, and may see either value. Use `<=` for a register."
                    )
                    yield LintFinding(write.place, "race", message, is_fatal=True)

    def floating(self) -> list[str]:
        """A module's second instance shares the analysis of its first, and has no drivers of its own to ask for."""
        open_inputs = (p for p, wire in self.connections() if not wire and p.direction == ast.ArgumentDirection.In)
        names = [p.internalSymbol.hierarchicalPath for p in open_inputs if p.internalSymbol and not p.initializer]
        driven: dict[tuple[SourceLine, str], int] = {}
        for signal in self.signals.values():
            key = (self.place(signal.location), signal.name)
            bits = sum(high - low + 1 for low, high in (driver.bounds for driver in self.drivers(signal)))
            driven[key] = max(driven.get(key, 0), bits)
        for name, signal in self.signals.items():
            bits = driven[self.place(signal.location), signal.name]
            is_set = signal.initializer or name in self.initialised or any(name in p.targets for p in self.processes)
            if not is_set and bits < (signal.type.bitWidth if signal.kind == _Symbol.Net else 1):
                names.append(name)
        return [name for name in names if name in self.used and name in self.signals]

    def from_slang(self) -> Iterator[LintFinding]:
        engine = pyslang.DiagnosticEngine(self.tree.sourceManager)
        for each in (each for each in self.diagnostics if each.code in (*_OUT_OF_RANGE, *_WIDTHS)):
            place, said = self.place(each.location), engine.formatMessage(each)
            if place.file and each.code in _OUT_OF_RANGE:
                line = self.line_at(each.location)
                yield LintFinding(place, "index", f"an index is out of range: {said}, in `{line}`", is_fatal=True)
            elif place.file and "from 32 to" not in said:  # plain numbers have 32 bits, and nobody means them to
                yield LintFinding(place, "width", f"the widths differ: {said}.")

    def line_at(self, location: Any) -> str:
        manager = self.tree.sourceManager
        location = manager.getFullyExpandedLoc(location)
        text = self.design.sources[Path(manager.getFileName(location)).name]
        return text.split("\n")[manager.getLineNumber(location) - 1].strip()[:100]

    def below_top(self, name: str) -> str:
        return name.removeprefix(f"{self.top.hierarchicalPath}.")

    def state(self, floating: list[str]) -> Iterator[StateVariable]:
        held = set(floating).union(*(p.targets if p.is_clocked else p.latched for p in self.processes))
        reset = set[str]().union(*(process.reset for process in self.processes))
        for name, signal in self.signals.items():
            kind, dimensions = signal.type.canonicalType, []
            while kind.isUnpackedArray and kind.hasFixedRange:
                dimensions.append((kind.fixedRange.lower, kind.fixedRange.upper))
                kind = kind.elementType.canonicalType
            if name in held & self.used and signal.kind == _Symbol.Variable and kind.isIntegral:
                yield StateVariable(
                    path=self.below_top(name),
                    place=self.place(signal.location),
                    has_first_value=signal.initializer is not None or name in self.initialised,
                    is_reset=name in reset,
                    width=kind.bitWidth,
                    dimensions=tuple(dimensions),
                )

    def report(self) -> LintReport:
        floating, resets = self.floating(), {name for name in self.signals if name.endswith(".rst")}
        findings = {*self.conflicts(), *self.races(), *self.from_slang()}
        findings |= {finding for process in self.processes for finding in process.findings(self.used, resets)}
        for name in floating:
            message = f"{short(name)} is used, and nothing drives it, or some of its bits."
            findings.add(LintFinding(self.place(self.signals[name].location), "undriven", message))
        early = (
            w for p in self.processes if p.is_clocked for w in p.writes if w.is_immediate and w.targets & self.used
        )
        nets = [self.below_top(name) for name in floating if self.signals[name].type.isIntegral]
        state = list(self.state(floating))
        nets = [name for name in nets if name not in {variable.path for variable in state}]
        return LintReport(sorted(findings), state, nets, any(early))


def lint_verilog(design: HdlDesign) -> LintReport:
    return _VerilogLint(design).report()
