# Written by docs/make_signatures.py.
from collections.abc import Sequence
from typing import Any, Literal

from xarray import DataArray

from daskgraph.simulate.api import Simulation

def read_expression(
    source: Any,
    *,
    samples: Any = None,
    where: Any = (),
    keep_samples: Any = None,
    drop_samples: Any = None,
    gene_annotation: Any = None,
    collapse: Literal["most-variable", "highest", "mean", "sum"] | None = None,
    genes: Any = None,
    top_variable: int | None = None,
    max_missing: float = 1.0,
    impute: Literal["mean", "median"] | None = None,
    min_samples: int | None = None,
    min_count: float | None = None,
    min_expression: float | None = None,
    min_variance: float | None = None,
    transform: Literal["log2", "log-cpm", "normal-scores", "none"] | None = None,
    size_factors: Literal["total", "median-ratio", "tmm"] = "total",
    pseudocount: float = 1.0,
    scale_samples: bool = False,
    regress_out: Sequence[str] | str = (),
    hidden_factors: Literal["auto"] | int | None = None,
    duplicates: Literal["mean", "most-variable"] | None = None,
    id_column: str | None = None,
    annotation_columns: Sequence[str] | str = (),
    sample_columns: Sequence[str] | str = (),
    header: Literal["yes", "no"] | None = None,
    layer: str | None = None,
    encoding: str | None = None,
    decimal: Literal["point", "comma"] | None = None,
    genes_in: Literal["rows", "columns"] | None = None,
    design: str | None = None,
    subject: str | None = None,
    experiment: str | None = None,
    cohort: str | None = None,
    survival: Sequence[str] | str = (),
) -> DataArray:
    """Read an expression matrix into memory.

    Analyses also take a path, and then never hold the whole matrix.

    Parameters
    ----------
    source : path, DataArray, DataFrame, AnnData or ndarray
        A file or folder in any format of the manual, or a matrix with samples in rows.
    **options
        The data options of every analysis, such as `samples`, `where` and `transform`.

    Returns
    -------
    DataArray of shape (sample, gene)
        The columns of the sheet are coordinates along `sample`, and annotations along `gene`.

    Examples
    --------
    >>> import daskgraph as dg
    >>> data = dg.simulate_data("network", n_genes=50).data
    >>> data.T.to_csv("expression.tsv", sep="\\t")
    >>> dg.read_expression("expression.tsv", top_variable=10).shape
    (200, 10)
    """

def sample_size(
    *,
    n_genes: int | None = None,
    error: float | None = None,
    n_samples: int | None = None,
    risk: float = 0.05,
    bound: float | None = None,
    variance: float = 1.0,
    estimate: Literal["mean", "covariance"] = "mean",
) -> int:
    """The samples at which all estimates are within `error`, but for a chance of `risk`.

    Parameters
    ----------
    **options
        Those of `daskgraph sample-size`. `n_genes`, `bound` and `error` are required.

    Examples
    --------
    >>> import daskgraph as dg
    >>> dg.sample_size(n_genes=5000, error=0.41, risk=0.1, bound=1.4, variance=0.5)
    95
    """

def simulate_data(
    analysis: str,
    *,
    n_genes: int | None = None,
    n_samples: int | None = None,
    topology: Literal["power-law", "empirical", "hub", "empty"] = "power-law",
    signal: Literal["strong", "weak", "very-weak"] = "strong",
    generator: Literal["pathways", "factors"] = "pathways",
    n_modules: int = 2,
    dependency: float = 0.0,
    replicates: int = 5,
    seed: int = 0,
) -> Simulation:
    """Data with a known answer for "network", "modules", "diffnet" or "programs".

    Parameters
    ----------
    analysis : str
    **options
        Those of `daskgraph simulate`, such as `n_genes`, `n_samples` and `seed`.

    Returns
    -------
    Simulation
        `data` of shape (samples, genes), the sheet `samples`, and the `truth` to give to `score`.

    Examples
    --------
    >>> import daskgraph as dg
    >>> dg.simulate_data("network", n_genes=50).truth.columns.tolist()
    ['source', 'target', 'partial_correlation']
    """

def uniform_band(
    *,
    n_genes: int | None = None,
    error: float | None = None,
    n_samples: int | None = None,
    risk: float = 0.05,
    bound: float | None = None,
    variance: float = 1.0,
    estimate: Literal["mean", "covariance"] = "mean",
) -> float:
    """The error that no estimate from `n_samples` exceeds, but for a chance of `risk`.

    Parameters
    ----------
    **options
        Those of `daskgraph sample-size`. `n_genes`, `bound` and `n_samples` are required.

    Examples
    --------
    >>> import daskgraph as dg
    >>> round(dg.uniform_band(n_genes=5000, n_samples=95, risk=0.1, bound=1.4, variance=0.5), 2)
    0.41
    """
