# Written by docs/make_signatures.py.
from collections.abc import Sequence
from typing import Any, Literal

from daskgraph.results.result import Result

def replicate(
    result: Any,
    data: Any,
    *,
    fdr: float = 0.05,
    random_sets: int = 1999,
    group: str | None = None,
    contrast: Any = (),
    versus: Any = None,
    seed: int = 0,
    output: Any = None,
    workers: int | None = None,
    scheduler: str | None = None,
    wait: float = 30.0,
    client: Any = None,
    overwrite: bool = False,
    report: bool = True,
    quiet: bool = False,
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
    duplicates: Literal["mean", "most-variable"] | None = None,
    id_column: str | None = None,
    annotation_columns: Sequence[str] | str = (),
    sample_columns: Sequence[str] | str = (),
    header: Literal["yes", "no"] | None = None,
    layer: str | None = None,
    encoding: str | None = None,
    decimal: Literal["point", "comma"] | None = None,
    genes_in: Literal["rows", "columns"] | None = None,
) -> Result:
    """Check a finished result in other samples.

    Genes are matched by id or symbol. Each edge is estimated anew and tested for its old sign.
    Each program, module or cluster is compared with random sets of genes of its size.

    Parameters
    ----------
    data : path, DataArray, DataFrame, AnnData or ndarray
        The expression matrix. In memory, its shape is (samples, genes).
    result : any
        The result to check.
    fdr : a number
        False discovery rate of what is said to replicate.
    random_sets : a whole number
        Random sets of genes to compare each set with.
    group : text
        Column of the sample sheet that names the groups.
    contrast : any
        Give changes from group X to group Y. By default two groups go in alphabetical order,
        and more are all compared.
    versus : any
        A second matrix, whose samples are group Y. Those of the first are then group X.
    seed : a whole number
        Seed of every random draw.
    output : any
        Result folder. By default a temporary one, removed with the result.
    workers : a whole number
        Cores to use on this machine, if no scheduler is named. By default all.
    scheduler : text
        The Dask scheduler of a cluster to use.
    wait : a number
        Seconds to wait for a cluster's scheduler or workers.
    client : any
        Run on this `distributed.Client`.
    overwrite : True or False
        Replace what daskgraph wrote in the result folder before.
    report : True or False
        Write report.html.
    quiet : True or False
        Print nothing but warnings and errors.
    samples : any
        Sample sheet: a table with a column of sample names.
    where : any
        Keep the samples that meet a condition on the sheet: arm=a, arm=a,b, arm!=a, 'age>=40'
        or 'age is known'. Repeat it to require several, or to allow more values of one column.
    keep_samples : any
        Keep only these samples, or those in a file, or with `sheet` those of the sample sheet.
    drop_samples : any
        Leave out these samples, or those in a file.
    gene_annotation : any
        A table of the genes' ids and symbols, such as an array's.
    collapse : 'most-variable' or 'highest' or 'mean' or 'sum'
        Make one gene of the rows that share a symbol: keep one of them, or combine them.
    genes : any
        Keep the genes in this list, one name a line.
    top_variable : a whole number
        Keep the N genes of largest variance.
    max_missing : a number
        Drop the genes with a larger share of missing values.
    impute : 'mean' or 'median'
        Fill each gene's missing values with its mean or median.
    min_samples : a whole number
        Drop the genes that are seen in fewer samples.
    min_count : a number
        The value from which a gene counts as seen. By default, any above 0.
    min_expression : a number
        Drop the genes with a smaller mean.
    min_variance : a number
        Drop the genes with a smaller variance.
    transform : 'log2' or 'log-cpm' or 'normal-scores' or 'none'
        Take log2 of the values, or of counts per million, or replace each gene's values by the
        normal scores of their ranks. none: they are right as they are.
    size_factors : 'total' or 'median-ratio' or 'tmm'
        What log-cpm divides by: the total, or that corrected as in DESeq2 or in edgeR.
    pseudocount : a number
        Added before the logarithm.
    scale_samples : True or False
        Scale each sample to median 0 and MAD 1.
    regress_out : a list, each entry text
        Remove the linear effect of these columns of the sheet.
    duplicates : 'mean' or 'most-variable'
        How rows with the same gene name become one.
    id_column : text
        The column that names the rows.
    annotation_columns : a list, each entry text
        Columns that are no samples. With none, every column of numbers is a sample.
    sample_columns : a list, each entry text
        Exactly the columns that are samples: names, patterns such as 'F2_*', or `sheet`.
    header : 'yes' or 'no'
        Whether a table's first row names its columns. By default its cells tell.
    layer : text
        An AnnData's layer, a worksheet, or one of a table's measures.
    encoding : text
        Of text that is not Unicode, as cp1251.
    decimal : 'point' or 'comma'
        The decimal mark. The other may then group thousands.
    genes_in : 'rows' or 'columns'
        Where the genes are. By default: rows in text files, columns in memory.

    Returns
    -------
    Result

        `edges` has, among others:

        - `original`: The edge's value in the first result.
        - `estimate`: Its value in the new samples.
        - `same_sign`: Whether the two have the same sign.
        - `p_value`: The test of the new value, for the old sign.
        - `replicated`: Whether it passes at the false discovery rate.
        - `score`: The evidence in the new samples, as a z-score.

        `genes` has, among others:

        - `original_gene`: The gene of the first result that this one was matched with.
        - `degree`: The number of the gene's edges that replicate.

        `tables['preservation']` has, among others:

        - `matched`: The number of the set's genes that the new matrix has.
        - `coherence`: Their mean correlation in the new samples, signed and weighted as in the
          result.
        - `by_chance`: The same for random sets of that size.
        - `z`: How many standard deviations it lies above those. Large sets get more.
        - `hubs`: The genes that followed the set's activity best in the first result.
        - `preserved`: Whether it passes at the false discovery rate.

        `summary` has, among others:

        - `n_tested`: The number of edges, or of sets, that were checked.
        - `n_replicated`: Those that hold in the new samples.

    Examples
    --------
    >>> import daskgraph as dg
    >>> data = dg.simulate_data("network", n_genes=50).data
    >>> first = dg.network(data[:100], quiet=True, report=False)
    >>> edges = dg.replicate(first, data[100:], quiet=True, report=False).edges
    >>> bool(edges.same_sign.mean() > 0.9)
    True
    """
