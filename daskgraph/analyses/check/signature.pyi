# Written by docs/make_signatures.py.
from collections.abc import Sequence
from typing import Any, Literal

from daskgraph.results.result import Result

def check(
    data: Any,
    *,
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
    """Look for bad samples and batches, and recommend options. Nothing is left out.

    Parameters
    ----------
    data : path, DataArray, DataFrame, AnnData or ndarray
        The expression matrix. In memory, its shape is (samples, genes). A list of several is
        taken as cohorts.
    seed : a whole number
        It changes nothing here.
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

        `genes` has, among others:

        - `variance`: The gene's variance over the samples.
        - `missing`: The number of samples that lack a value.

        `tables['recommended']` has, among others:

        - `option`: An option to add to any analysis. It was not applied here.
        - `why`: What in the data calls for it.

        `tables['sheet']` has, among others:

        - `column`: A column of the sample sheet.
        - `role`: What it seems to be, judged by its name, its values and the expression.
        - `note`: Traits that a batch goes with, and levels that are too rare to be tested well.

        `tables['sample_quality']` has, among others:

        - `flag`: What looks wrong: empty, duplicated, failed, contaminated or outlying.
        - `reason`: The evidence for the flag.
        - `distance`: How far the sample lies from the genes' medians. The typical sample has 1.
        - `missing`: The number of genes that lack a value.

        `tables['components']` has, among others:

        - `component`: The number of a principal component.
        - `share`: Its part of all variance.
        - `follows`: The column of the sample sheet that explains it best.
        - `explained`: The share of the component that this column explains.

        `summary` has, among others:

        - `flagged`: Each flagged sample, with its flag.
        - `recommended_options`: The options as one line.

    Examples
    --------
    >>> import daskgraph as dg
    >>> data = dg.simulate_data("network", n_genes=50).data
    >>> data.loc["s007"] = data.loc["s001"]
    >>> dg.check(data, quiet=True, report=False).summary["flagged"]
    {'s007': 'duplicated'}
    """
