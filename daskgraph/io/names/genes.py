"""Finding the genes that a user's list names."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

from daskgraph.errors import InputError, counted, listing
from daskgraph.io.stream import NO_SYMBOL, gene_label
from daskgraph.io.tables.textfile import Warn

FEW_MATCHES = 0.1

# ENSG00000141510.17, NM_000546.6
_VERSIONED = re.compile(r"(?i)(ENS[A-Z]*\d{6,}|[NX][MRP]_\d+)\.\d+(_PAR_Y)?")
# MIR21 /// VMP1, Actb;Actg1, TP53|7157, ENSG00000141510_TP53
_SEVERAL = re.compile(r"\s*(?:///|[;|,])\s*|(?<=\d{11})[_:](?!PAR_Y)")
_KINDS = {
    "Ensembl ids": re.compile(r"ENS[A-Z]*\d{6,}.*"),
    "numbers": re.compile(r"\d+"),
    "probes": re.compile(r".+_at|ILMN_\d+|A_\d+_P\d+"),
}


@dataclass(frozen=True)
class GeneNames:
    """Rows by their id or symbol as it is `exact`, and with case and versions `folded` away.

    An exact match goes first, since case alone tells some genes of the fly apart.
    """

    exact: dict[str, list[int]]
    folded: dict[str, list[int]]
    examples: list[str]

    @classmethod
    def of(cls, genes: Sequence[str], symbols: Sequence[str], rows: Iterable[int]) -> "GeneNames":
        """Of these `rows`. Those that bear a name alone come before those that share a cell."""
        symbols, names = symbols or genes, cls({}, {}, [])
        cells = {int(row): {genes[row], gene_label(genes[row], symbols[row])} for row in rows}
        names.examples.extend(gene_label(genes[row], symbols[row]) for row in islice(cells, 100))
        for row, spellings in cells.items():
            names._add(row, spellings)
        for row, spellings in cells.items():
            names._add(row, {part for cell in spellings for part in _parts(cell)} - spellings)
        return names

    def _add(self, row: int, spellings: set[str]) -> None:
        for name in spellings:
            self.exact.setdefault(name, []).append(row)
        for name in set(map(folded, spellings)):
            self.folded.setdefault(name, []).append(row)

    def rows_of(self, name: str) -> list[int]:
        return self.exact.get(name) or self.folded.get(folded(name), [])

    def find(self, wanted: Sequence[str], flag: str, warn: Warn) -> dict[str, list[int]]:
        """The rows of those that are there. It is an error if none is, and a warning if few are."""
        found = {name: rows for name in wanted if (rows := self.rows_of(name))}
        absent = [name for name in wanted if name not in found]
        sides = (
            f"It has names like {listing(absent, 3)}, and the matrix {listing(self.examples, 3)}."
        )
        if not found:
            raise InputError(
                f"None of the genes in {flag} is in the matrix. {sides} {self._cause(absent)}"
            )
        if len(found) < FEW_MATCHES * min(len(wanted), len(self.folded)):
            matched = f"Only {len(found):,} of the {counted(len(wanted), 'gene')} in {flag}"
            warn(f"{matched} are in the matrix. {sides} {self._cause(absent)}")
        return found

    def find_all(self, wanted: Sequence[str], flag: str, warn: Warn) -> list[int]:
        """The rows of a list of which each gene counts, so that any absent one is named."""
        found = self.find(wanted, flag, lambda _: None)
        if absent := [name for name in wanted if name not in found]:
            warn(f"The matrix lacks {counted(len(absent), 'gene')} of {flag}: {listing(absent)}.")
        return sorted({row for rows in found.values() for row in rows})

    def _cause(self, absent: list[str]) -> str:
        theirs, ours = _kind_of(absent), _kind_of(self.examples)
        if theirs == ours:
            return "Check that both are of the same organism, and use the same kind of identifier."
        if theirs != "names or symbols":
            return f"Those are {theirs}, and these {ours}. List the names that the matrix uses."
        return f"Those are {theirs}, and these {ours}. --gene-annotation gives the matrix symbols."


def matched_rows(
    wanted: Iterable[tuple[str, str]], rows: Mapping[int, tuple[str, str]]
) -> list[int]:
    """For each `wanted` id and label, a different one of the `rows` with their names, or −1.

    Ids go first, and then names in any letter case. Of rows with one name, the last is taken.
    """
    wanted, with_id = list(wanted), {gene: row for row, (gene, _) in rows.items()}
    found = [with_id.get(gene, -1) for gene, _ in wanted]
    with_name = {names[side].casefold(): row for side in (0, 1) for row, names in rows.items()}
    taken = set(found)
    for index, (gene, label) in enumerate(wanted):
        if found[index] < 0:
            match = with_name.get(label.casefold(), with_name.get(gene.casefold(), -1))
            # Two probes of one symbol must not both become one row: they would agree perfectly.
            if match not in taken:
                found[index] = match
                taken.add(match)
    return found


def without_version(name: str) -> str:
    versioned = _VERSIONED.fullmatch(name)
    return versioned[1] if versioned else name


def folded(name: str) -> str:
    return without_version(name.strip()).casefold()


def most_match(pattern: re.Pattern[str], names: list[str]) -> bool:
    return 2 * sum(bool(pattern.fullmatch(name)) for name in names[:100]) > len(names[:100])


def _parts(cell: str) -> list[str]:
    return [part for part in _SEVERAL.split(cell) if part not in NO_SYMBOL]


def _kind_of(names: list[str]) -> str:
    for kind, pattern in _KINDS.items():
        if most_match(pattern, names):
            return kind
    return "names or symbols"
