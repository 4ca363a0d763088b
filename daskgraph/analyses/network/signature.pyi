# Written by docs/make_signatures.py.
from collections.abc import Sequence
from typing import Any, Literal

from daskgraph.results.result import Result

def network(
    data: Any,
    *,
    fdr: float = 0.05,
    rule: Literal["auto", "test", "binco", "stability"] = "auto",
    resamples: int = 100,
    penalties: Sequence[float] | float = (),
    weakness: Literal["auto"] | float = "auto",
    selector: Literal["space", "neighborhood", "glasso"] | None = None,
    weights: Literal["equal", "residual", "degree"] = "equal",
    join: Literal["or", "and"] = "or",
    sampling: Literal["bootstrap", "half"] = "bootstrap",
    conservative: bool = False,
    sheet_nodes: Sequence[str] | str = (),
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
) -> Result:
    """Find direct interactions between genes, with a controlled FDR.

    Hidden factors are removed first. Each gene proposes its neighbours by forward selection, and
    each proposed pair is tested given them. The procedure is then checked, and if need be
    tightened, on samples that it did not see.
    `rule="binco"` keeps instead the edges that a lasso selects in more resamples than a fitted
    null allows (Li, Hsu, Peng and Wang 2013).

    Parameters
    ----------
    data : path, DataArray, DataFrame, AnnData or ndarray
        The expression matrix. In memory, its shape is (samples, genes). A list of several is
        taken as cohorts.
    fdr : a number
        False discovery rate to keep below.
    rule : 'auto' or 'test' or 'binco' or 'stability'
        test gives each pair a test, and checks it on left-out samples. binco estimates the FDR
        of a lasso's selection frequencies, and stability bounds it. auto is test, or binco if
        any option of the lasso is given.
    resamples : a whole number
        Resamples to fit.
    penalties : a list, each entry a number
        Mean lasso penalties to try; for space, about 0.3 to 1.5 times the samples. By default
        they are searched for.
    weakness : 'auto' or a number
        The randomised lasso's l: a pair's penalty varies by a factor of up to 1/l.
    selector : 'space' or 'neighborhood' or 'glasso'
        The lasso that is fitted to each resample. By default space.
    weights : 'equal' or 'residual' or 'degree'
        The weight of each gene's regression in space. degree favours hubs.
    join : 'or' or 'and'
        Whether neighborhood needs either gene to select the other, or both.
    sampling : 'bootstrap' or 'half'
        Draw with replacement, or half of the samples without.
    conservative : True or False
        Hold the fitted null flat past the histogram's valley.
    sheet_nodes : a list, each entry text
        Numeric or two-level columns of the sample sheet that join the genes as nodes.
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
        Remove the linear effect of these columns of the sheet, but not that of --design.
    hidden_factors : 'auto' or a whole number
        Remove so many factors that move many genes at once, or as many as the data show, but
        not the effects of --design or of the columns under study. By default auto for network's
        --rule test and for replicating such a result, and otherwise 0.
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
    design : text
        The study as a formula of the sheet's columns, such as 'strain * minute'. Each term is
        tested, and --regress-out leaves them alone.
    subject : text
        Column that is the same for the samples of one patient, animal or cell line.
    experiment : text
        Column that is the same for repeated measurements of one sample, which then count once.
        It is not for biological replicates.
    cohort : text
        Column that names separate studies, which are put on one scale.
    survival : a list, each entry text
        Columns of the time to an event or to the last visit, and of whether the event came.
        EVENT=VALUE says which value marks it.

    Returns
    -------
    Result

        `edges` has, among others:

        - `partial_correlation`: The pair's correlation, once other genes are held fixed.
        - `p_value`: With --rule test: the p-value that q_value is computed from.
        - `q_value`: The lowest false discovery rate at which the pair is an edge.
        - `frequency`: The share of resamples that find the edge again.
        - `strength`: The evidence for the edge, as a z-score.

        `genes` has, among others:

        - `degree`: The number of edges that the gene has.
        - `hub_rank`: Its mean rank by degree, over the resamples. 1 is the top.
        - `hub_rank_sd`: The standard deviation of that rank.

        `summary` has, among others:

        - `estimated_fdr`: The false discovery rate of the edges.
        - `hidden_factors`: The number of hidden factors that were removed.
        - `inflation`: The variance of the test's z-score in random pairs, which the p-values
          allow for. It is 1 in ideal data.
        - `flipped_share`: The share of edges that change sign in samples that were left out.

    Examples
    --------
    >>> import daskgraph as dg
    >>> data, _, truth = dg.simulate_data("network", n_genes=50)
    >>> result = dg.network(data, fdr=0.05, quiet=True, report=False)
    >>> dg.score(result, truth)["power"] > 0.5
    True
    """
