"""The sign-off's results as tables."""

from collections.abc import Sequence

from ...platforms.formal import Proof
from ..signoff import MutationResult, SweepResult
from ..signoff.mutants import FATES, REQUIRED_SCORE
from .section import Section


def sweep_sections(sweep: SweepResult) -> list[Section]:
    bins = [(point.name, len(point.bins), len(point.bins) - len(point.missed)) for point in sweep.functional]
    lines = [(part.module, part.branches, part.branches - len(part.missed)) for part in sweep.lines]

    def share(rows: Sequence[tuple[str, int, int]]) -> str:
        return f"{sum(row[2] for row in rows):,} of {sum(row[1] for row in rows):,}"

    hit = f"{sweep.transmissions:,} transmissions hit {share(bins)} bins"
    return [
        Section("Functional coverage", hit, sweep.passed, ("Cover point", "Bins", "Hit"), bins),
        Section("Line coverage", f"{share(lines)} branches were taken", None, ("Module", "Branches", "Taken"), lines),
    ]


def proof_section(proofs: Sequence[Proof]) -> Section:
    words = {"proved": "proved by induction", "bounded": "holds for {} cycles from reset", "refuted": "REFUTED"}
    rows = [(proof.name, words[proof.verdict].format(proof.depth), proof.rule or "") for proof in proofs]
    summary = f"{sum(proof.verdict == 'proved' for proof in proofs)} of {len(proofs)} blocks proved for all time"
    return Section("Handshake", summary, all(p.passed for p in proofs), ("Block", "Result", "Rule at fault"), rows)


def mutation_sections(result: MutationResult) -> list[Section]:
    blocks = dict.fromkeys(mutant.block for mutant in result.mutants)
    rows = [(block, *(result.count(fate, block) for fate in FATES)) for block in blocks]
    killed, equivalent, survived = map(result.count, FATES)
    summary = f"{killed} of {killed + survived} killed ({result.score:.1%}, and {REQUIRED_SCORE:.0%} is required)"
    summary += f"; {equivalent} more were proved equivalent"
    alive = [(mutant.block, mutant.description) for mutant in result.mutants if mutant.fate == "survived"]
    return [
        Section("Mutants", summary, result.passed, ("Block", *map(str.capitalize, FATES)), rows),
        *[Section("Survivors", "lines are those of the emitted Verilog", None, ("Block", "Fault"), alive)]
        * bool(alive),
    ]
