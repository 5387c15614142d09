"""The polar code of every grant, in ROM."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from amaranth import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden import Grant, LutDesign
from ...golden.polar import construct
from ...golden.polar.construction import MAX_SIZE, MIN_SIZE
from ...golden.uplink.size_table import RESOURCE_UNITS, block_sizes
from ..grant import GRANT
from ..layouts import BIT, Tones
from ..parts import has_room, named, rom, source, table

_CRC_BITS = 24
_GROUP_STAGES = MIN_SIZE.bit_length() - 1
_ORDER_BITS = 3


@dataclass(frozen=True)
class _Tables:
    """Of the 2^32 ways to freeze a group of 32 bits only a few dozen occur, so a code is a list of their numbers."""

    #: By I_RU, I_TBS and one tone or several: whether it is shortened, log2(N/32), and where its list starts.
    directory: list[int]
    lists: list[int]
    groups: list[int]


@cache
def _tables(tone_counts: tuple[int, ...]) -> _Tables:
    directory, lists, groups = [0] * 512, list[int](), dict[int, int]()
    for tones in tone_counts:
        for size in block_sizes(tones):
            grant = Grant(tones=tones, tbs=size.tbs, resource_units=size.resource_units, modulation=size.modulation)
            code = construct(size.tbs + _CRC_BITS, grant.coded_bits)
            order = (code.size // MIN_SIZE).bit_length() - 1
            entry = RESOURCE_UNITS.index(size.resource_units) | size.tbs_index << 3 | (tones > 1) << 8
            directory[entry] = code.shortened | order << 1 | len(lists) << 1 + _ORDER_BITS
            words = np.packbits(code.information, bitorder="little").view("<u4").tolist()
            lists += [groups.setdefault(word, len(groups)) for word in words]
    return _Tables(directory, lists or [0, 0], list(groups) or [0, 0])


class FrozenSets(wiring.Component):
    """Sends the `pattern` of a :class:`PolarEncoder` for the grant, once after each reset.

    Which bits are frozen depends on the sizes of the block and the codeword, and takes floating point to work out.
    So every grant's pattern is stored, in three ROMs: a directory finds the grant's list, the list names a group for
    each 32 bits, and the third holds the few different groups.

    Ports:
    - `grant` (in, level): stands still from before the end of the reset.
    - `shortened` (out, level): the encoder's setting of that name, from a cycle after `grant`.
    - `o` (stream out): `bit` is 1 for information and 0 for frozen, with `last` on the final one.

    Timing: a bit in every cycle, with a cycle's pause after each group.
    """

    def __init__(self, design: LutDesign) -> None:
        self._tables = _tables((1,) * ("1" in design.allocations) + (12,) * bool(design.multi_tone_allocations))
        super().__init__({"grant": In(GRANT), "shortened": Out(1), "o": source(BIT)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        tables, grant = self._tables, self.grant
        directory = rom(m, "directory", max(tables.directory).bit_length() or 1 + _ORDER_BITS, tables.directory)
        lists = rom(m, "lists", (len(tables.groups) - 1).bit_length(), tables.lists)
        order, start = directory.data[1 : 1 + _ORDER_BITS], directory.data[1 + _ORDER_BITS :]
        bit = Signal(_GROUP_STAGES)  # within the group
        group = Signal(range(MAX_SIZE // MIN_SIZE))  # within the code's list
        pattern = rom(m, "groups", 1, [word >> n & 1 for word in tables.groups for n in range(MIN_SIZE)])
        is_last = named(m, bit.all() & (group == table(order, ((1 << n) - 1 for n in range(1 << _ORDER_BITS)))))
        m.d.comb += [
            directory.addr.eq(Cat(grant.resource_units, grant.tbs_index, grant.tones != Tones.ONE)),
            self.shortened.eq(directory.data[0]),
            lists.addr.eq(start + group),
            pattern.addr.eq(Cat(bit, lists.data)),
            pattern.en.eq(has_room(self.o)),
            self.o.p.bit.eq(pattern.data),
        ]
        with m.If(has_room(self.o)):
            m.d.sync += [self.o.valid.eq(0), self.o.p.last.eq(is_last)]
        with m.FSM():
            with m.State("Find list"):
                m.next = "Find group"
            with m.State("Find group"):
                m.next = "Send"
            with m.State("Send"):
                with m.If(has_room(self.o)):
                    m.d.sync += [self.o.valid.eq(1), Cat(bit, group).eq(Cat(bit, group) + 1)]
                    with m.If(is_last):
                        m.next = "Done"
                    with m.Elif(bit.all()):
                        m.next = "Find group"
            with m.State("Done"):
                pass
        return m
