"""What the usual names of ports mean."""

import re
from dataclasses import dataclass
from functools import cache


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


#: A plain name outranks a vague one: `valid` before `en`.
ROLES = {
    "clock": (_words("clk clock aclk sysclk ck"),),
    "reset": (_words("rst reset areset aresetn resetn rstn nrst nreset arst arstn srst srstn rstb resetb"),),
    "valid": (_words("valid vld dv"), _words("val stb strobe push wr we"), _words("en ena enable ce clken aclken")),
    "ready": (_words("ready rdy rfd"),),
    "last": (_words("last eop eof eob endofpacket"), _words("end")),
    "first": (_words("first sop sof sob startofpacket"),),
    "start": (_words("start go"), _words("begin init clear clr")),
    "load": (_words("load ld"),),
    "done": (_words("done finish finished complete"),),
    "size": (_words("size k blksize blocksize nbits"), _words("len length")),
    "ones": (_words("keep strb be"),),
    "zeros": (_words("user id dest empty error"),),
    "data": (
        _words("data d bit bits payload byte sample samples iq x y"),
        _words("crc parity checksum seq sequence result"),
    ),
}
#: A field's other names. Where the design's numbers differ from ours, CODES has them.
FIELDS = {
    "i": _words("re real r"),
    "q": _words("im imag"),
    "c_init": _words("init seed"),
    "d0": _words("sys systematic xk"),
    "d1": _words("p1 par1 parity1 z zk"),
    "d2": _words("p2 par2 parity2 zp zkp"),
    "modulation": _words("mod mode qm"),
    "length": _words("e len"),
    "rv2": _words("rv rvidx"),
    "tones": _words("nsc"),
    "cell_id": _words("ncellid nid pci"),
    "ack": _words("harq"),
    "rnti": _words("nrnti"),
}
#: By the word that shows them: the design's number for each of our values.
CODES = {"qm": (1, 2, 4), "rv": (0, 2), "rvidx": (0, 2), "nsc": (1, 3, 6, 12)}
SETTINGS = _words("settings cfg config conf ctrl control param params setup grant seed init cinit")
_INPUT, _OUTPUT = _words("i in input s slave sink snk di asi"), _words("o out output m master source src do aso")
_ACTIVE_LOW = _words("n ni b l aresetn resetn rstn nrst nreset arstn srstn rstb resetb")
#: Names that say which way they go without an affix.
_OUTPUT_ONLY = _words("done finish finished complete crc parity checksum result y d0 d1 d2")
_KNOWN = frozenset().union(*(words for ranks in ROLES.values() for words in ranks), *FIELDS.values())


def _unglued(word: str) -> list[str]:
    """`tvalid`, `dout` and `datain` as their parts."""
    if word in _KNOWN | _INPUT | _OUTPUT:
        return [word]
    for prefix in ("", "t", "in", "out", "i", "o"):
        for suffix in ("", "in", "out", "i", "o"):
            stem = word.removeprefix(prefix).removesuffix(suffix)
            if prefix + stem + suffix == word and stem in _KNOWN and (len(stem) > 1 or (stem == "d" and not prefix)):
                return [part for part in (prefix * (prefix != "t"), stem, suffix) if part]
    return [word]


@dataclass(frozen=True)
class Name:
    """A port's name as its words.

    >>> Name.of("s_axis_tvalid").words, Name.of("DataOut").words, Name.of("din").words
    (('s', 'axis', 'valid'), ('data', 'out'), ('d', 'in'))
    """

    words: tuple[str, ...]

    @staticmethod
    @cache
    def of(text: str) -> "Name":
        parts = re.findall(r"[a-z0-9]+", re.sub(r"(?<=[a-z])(?=[A-Z])", "_", text).lower())
        return Name(tuple(word for part in parts for word in _unglued(part)))

    def rank(self, role: str) -> int:
        """How plainly it names a role, from 0 for not at all."""
        ranks = ROLES[role]
        return next((len(ranks) - n for n, words in enumerate(ranks) if words.intersection(self.words)), 0)

    def names_field(self, field: str) -> bool:
        if field == "i" and self.names_field("q"):  # in `i_q` and `im_i`, the `i` marks an input
            return False
        runs = {"".join(self.words[a:b]) for a in range(len(self.words)) for b in range(a + 1, len(self.words) + 1)}
        return bool(runs & {field.replace("_", ""), *FIELDS.get(field, ())})

    @property
    def is_active_low(self) -> bool:
        return bool(_ACTIVE_LOW.intersection(self.words))

    @property
    def is_clock_enable(self) -> bool:
        return bool({"ce", "clken", "aclken"}.intersection(self.words) or (self.rank("clock") and self.rank("valid")))

    @property
    def is_of_settings(self) -> bool:
        return bool(SETTINGS.intersection(self.words))

    @property
    def is_bare(self) -> bool:
        """Such as `in` or `o`."""
        return set(self.words) <= _INPUT | _OUTPUT

    @property
    def says_input(self) -> bool | None:
        """Which side of the design it says that it is on, if it does."""
        sides = [word for word in self.words if word in _INPUT | _OUTPUT]
        sides = [word for word in sides if word != "i"] or sides  # `i` may be the real part
        if sides:
            return sides[0] in _INPUT
        return False if _OUTPUT_ONLY.intersection(self.words) else None
