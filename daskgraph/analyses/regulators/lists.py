"""Finding the regulators, and their known targets, among the genes of the matrix."""

from collections.abc import Mapping

import numpy as np
from scipy import sparse

from daskgraph.analyses.regulators.from_known import Regulons
from daskgraph.analyses.regulators.options import RegulatorsOptions
from daskgraph.errors import InputError, counted, listing
from daskgraph.io.names.genes import GeneNames
from daskgraph.jobs.run import Run

MOST_REGULATORS = 4000
FEWEST_KNOWN = 10  # targets
NO_SIGN = 2


def listed_regulators(run: Run, options: RegulatorsOptions, genes: np.ndarray) -> np.ndarray:
    """Their positions, in the order of their names."""
    if options.regulators is not None:
        names = run.matrix.names_of(genes)
        found = names.find(options.regulators, "--regulators", run.warn)
        genes = np.unique(np.concatenate(list(found.values())))
    if len(genes) > MOST_REGULATORS:
        raise InputError(
            f"At most {MOST_REGULATORS:,} genes can be regulators; got {len(genes):,}. List your "
            "organism's transcription factors in --regulators, or give --known."
        )
    if options.regulators is None:
        run.warn(
            "With no --regulators every gene is a candidate, and expression alone cannot tell "
            "which of two genes regulates the other."
        )
    return run.matrix.by_name(genes)


def known_regulons(
    run: Run, options: RegulatorsOptions, genes: np.ndarray
) -> tuple[Regulons, list[str]]:
    """With the names of the regulators that were not measured, which follow the store's genes."""
    n_genes, known = len(run.matrix.genes), options.known
    every = run.matrix.names_of(np.arange(n_genes))
    if options.regulators is not None:
        known = _among(known, options.regulators, every)
    wanted = list(dict.fromkeys(target for targets in known.values() for target in targets))
    rows = run.matrix.names_of(genes).find(wanted, "--known", run.warn)
    unmeasured: list[str] = []
    signs: dict[int, dict[int, int]] = {}
    for name, targets in sorted(known.items()):
        if own := {
            row: sign or NO_SIGN for gene, sign in targets.items() for row in rows.get(gene, ())
        }:
            node = next(iter(every.rows_of(name)), n_genes + len(unmeasured))
            unmeasured += [name] * (node >= n_genes)
            signs.setdefault(node, {}).update(
                {row: sign for row, sign in own.items() if row != node}
            )
    entries = [
        (row, column, sign)
        for column, own in enumerate(signs.values())
        for row, sign in own.items()
    ]
    voters = len({row for row, _, _ in entries})
    if len(signs) < 2 or voters < FEWEST_KNOWN:
        raise InputError(
            f"--known needs two regulators that compete for {FEWEST_KNOWN} known targets or more; "
            f"got {len(signs)}, with {counted(voters, 'target')} in the matrix. Give more sets."
        )
    row, column, sign = np.transpose(entries)
    table = sparse.csr_array((sign, (row, column)), (n_genes, len(signs)), np.int8)
    return Regulons(table, np.array(list(signs))), unmeasured


def _among(known: Mapping[str, Mapping[str, int]], listed: list[str], names: GeneNames) -> dict:
    rows = {row for name in listed for row in names.rows_of(name)}
    folded = {name.casefold() for name in listed}
    kept = {
        name: targets
        for name, targets in known.items()
        if name.casefold() in folded or rows.intersection(names.rows_of(name))
    }
    if not kept:
        raise InputError(
            f"--regulators has names like {listing(listed, 3)}, and --known regulators like "
            f"{listing(known, 3)}. None is in both. Leave --regulators out."
        )
    return kept
