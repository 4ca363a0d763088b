"""`network` and `recut`."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from daskgraph.analyses.network.cost import cost
from daskgraph.analyses.network.decision import decide
from daskgraph.analyses.network.evidence import Evidence
from daskgraph.analyses.network.kernels.selectors import Selector
from daskgraph.analyses.network.options import NetworkOptions
from daskgraph.analyses.network.resampling import Resampler
from daskgraph.analyses.network.search import search
from daskgraph.data.sheet import as_numbers, known_column
from daskgraph.data.store import Matrix
from daskgraph.errors import InputError, counted, listing
from daskgraph.pipeline import analysis, revise
from daskgraph.results.edges import EdgeWriter
from daskgraph.results.findings import Findings
from daskgraph.results.result import Result, as_result
from daskgraph.run import Run

FEWEST_SAMPLES = 8
TOLERANCE = 1e-4  # on a partial correlation; far below its spread over resamples


@analysis(NetworkOptions, cost)
def network(run: Run, options: NetworkOptions) -> Findings:
    """Find direct interactions between genes, with a controlled FDR.

    A sparse Gaussian graphical model is fitted to each resample, and the edges that recur more
    often than a fitted null allows are kept (BINCO; Li, Hsu, Peng and Wang 2013).
    """
    run.require_complete("network")
    matrix = run.matrix
    genes = matrix.by_name(run.varying_genes(FEWEST_SAMPLES))
    columns = list(dict.fromkeys(options.sheet_nodes))
    nodes = [*matrix.genes, *columns]
    resampler = Resampler(
        matrix.store,
        run.engine.token,
        genes,
        np.reshape([_sheet_node(matrix, one) for one in columns], (-1, len(matrix.samples))),
        Selector(options.selector, options.weights, options.join, TOLERANCE),
        options.sampling,
        options.seed,
        count_unions=options.rule == "stability",
    )
    tallies, eligible = search(run.engine, resampler, options)
    if unconverged := sum(tallies[setting].unconverged for setting in eligible):
        run.warn(
            f"{counted(unconverged, 'fit')} stopped before converging. Use larger --penalties, or "
            "remove genes that nearly repeat others."
        )
    positions = np.concatenate([genes, np.arange(len(matrix.genes), len(nodes))])
    evidence = Evidence.gather(tallies, eligible, options.resamples, positions, len(nodes))
    return decide(evidence, options, nodes, EdgeWriter.for_genes(run.edges, nodes, matrix.symbols))


def recut(
    result: Result | str | os.PathLike[str],
    *,
    fdr: float,
    output: Any = None,
    overwrite: bool = False,
    report: bool = True,
) -> Result:
    """The network that `network` would have found at another FDR, without refitting.

    Parameters
    ----------
    result : Result or path
        A finished result of `network`. It is left as it is, unless it is the `output`.
    fdr, output, overwrite, report
        As for `network`.
    """
    earlier = as_result(result)
    if earlier.summary["analysis"] != "network":
        raise InputError(f"recut takes a result of network; got {earlier.summary['analysis']}.")
    changes = {"fdr": fdr, "output": output, "overwrite": overwrite, "report": report}
    options = NetworkOptions(**earlier.summary["parameters"] | changes)
    evidence = Evidence.from_dataset(earlier.dataset)
    nodes = earlier.genes["gene"].tolist()

    def findings(edges: Path) -> Findings:
        symbols = earlier.genes.get("symbol", [])
        return decide(evidence, options, nodes, EdgeWriter.for_genes(edges, nodes, symbols))

    return revise(earlier, options, findings)


def _sheet_node(matrix: Matrix, column: str) -> np.ndarray:
    """A column as numbers. Of two levels, the later in alphabetical order is 1."""
    cells = known_column(matrix.sheet, matrix.samples, column, "--sheet-nodes")
    if column in matrix.genes:
        raise InputError(f"--sheet-nodes: a gene is called {column!r} too. Rename the column.")
    numbers, levels = as_numbers(cells), sorted(set(cells))
    if len(levels) < 2 or (numbers is None and len(levels) > 2):
        raise InputError(
            f"--sheet-nodes: {column!r} must be numbers that vary, or have two levels; it has "
            f"{listing(levels)}."
        )
    return np.array([cell == levels[1] for cell in cells], float) if numbers is None else numbers
