"""The course of one run, and the count of its cycles."""

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden.shell.registers import LINGER


class RunSequencer(wiring.Component):
    """Resets the block, steps it until the run is over, and lets the last records out.

    A run is over :data:`LINGER` cycles after all its beats have moved, when its budget or its patience is spent, or
    when the block does something wrong. The block has one idle cycle before and one after, as in the simulators.

    Ports:
    - `start` (in, strobe) and `busy` (out, level).
    - `word` (in), with the strobes `set_reset`, `set_budget` and `set_patience`: a write to a register.
    - `can_run` (in): every input has its next beat, and there is room for a record.
    - `moves`, `is_done` and `fails` (in): in this cycle some beat moves, all have moved, or the block is wrong.
    - `step` and `rst` (out): to the block.
    - `runs` (out): this step is a cycle of the run. `ends` (out): and it is the final one.
    - `lingers` (out, level), `cycles` (out): all beats have moved; and the cycles since the reset.
    - `flushes` (out, level) and `is_flushed` (in): the records' final word is to be filled; and it is in the queue.

    Timing: a step in every cycle in which `can_run` is high.
    """

    def __init__(self) -> None:
        inputs = ("start", "set_reset", "set_budget", "set_patience", "can_run", "moves", "is_done", "fails")
        outputs = ("busy", "step", "rst", "runs", "ends", "lingers", "flushes")
        bits = {**dict.fromkeys((*inputs, "is_flushed"), In(1)), **dict.fromkeys(outputs, Out(1))}
        super().__init__({**bits, "word": In(32), "cycles": Out(32)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        resetting = Signal(32)
        budget = Signal(32)
        patience = Signal(32)
        waiting = Signal(32)  # what is left of the patience
        lingered = Signal(range(LINGER))
        is_spent = ~budget[1:].any() | (waiting == 1) & ~self.moves
        m.d.comb += [
            self.ends.eq(self.fails | is_spent | self.is_done & (lingered == LINGER - 1)),
            self.lingers.eq(lingered.any()),
        ]
        with m.FSM() as states:
            with m.State("Idle"), m.If(self.start):
                m.next = "Lead in"
            with m.State("Lead in"):
                m.d.comb += self.step.eq(1)
                m.d.sync += [self.rst.eq(resetting.any()), lingered.eq(0), waiting.eq(patience)]
                with m.If(resetting.any()):
                    m.d.sync += [resetting.eq(resetting - 1), self.cycles.eq(0)]
                with m.Else():
                    m.next = "Run"
            with m.State("Run"), m.If(self.can_run):
                m.d.comb += [self.step.eq(1), self.runs.eq(1)]
                m.d.sync += [
                    self.cycles.eq(self.cycles + 1),
                    budget.eq(budget - 1),
                    waiting.eq(Mux(self.moves, patience, waiting - waiting.any())),
                    lingered.eq(lingered + self.is_done),
                ]
                with m.If(self.ends):
                    m.next = "Lead out"
            with m.State("Lead out"):
                m.d.comb += self.step.eq(1)
                m.next = "Flush"
            with m.State("Flush"):
                m.d.comb += self.flushes.eq(1)
                with m.If(self.is_flushed):
                    m.next = "Idle"
        m.d.comb += self.busy.eq(~states.ongoing("Idle"))
        for strobe, register in ((self.set_reset, resetting), (self.set_budget, budget), (self.set_patience, patience)):
            with m.If(strobe):
                m.d.sync += register.eq(self.word)
        return m
