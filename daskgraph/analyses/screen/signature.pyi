# Written by docs/make_signatures.py.
from collections.abc import Sequence
from typing import Any, Literal

from daskgraph.results.result import Result

def screen(
    data: Any,
    *,
    method: Literal["pearson", "spearman", "kendall", "partial", "pearson+kendall"] = "pearson",
    fdr: float = 0.05,
    min_strength: float = 0.5,
    adjust: Literal["bh", "by"] = "bh",
    test: Literal["t", "fisher"] = "t",
    kendall_interval: Literal["fisher", "paper"] = "fisher",
    seed_genes: Any = None,
    hub_strengths: Sequence[float] | float = (),
    clusters: int | None = None,
    gene_sets: Any = None,
    traits: Sequence[str] | str = (),
    adjust_for: Sequence[str] | str = (),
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
    """Find gene pairs whose correlation is both significant and strong.

    Stage I tests every pair for no correlation at the FDR. Stage II keeps the pairs whose
    FDR-adjusted interval lies wholly beyond the minimum strength (Zhu, Hero and Qin).

    Parameters
    ----------
    data : path, DataArray, DataFrame, AnnData or ndarray
        The expression matrix. In memory, its shape is (samples, genes). A list of several is
        taken as cohorts.
    method : 'pearson' or 'spearman' or 'kendall' or 'partial' or 'pearson+kendall'
        The correlation. pearson+kendall runs both screens and merges their edges.
    fdr : a number
        False discovery rate to keep below.
    min_strength : a number
        An edge's whole interval must lie beyond ± this correlation.
    adjust : 'bh' or 'by'
        Benjamini-Hochberg, or Benjamini-Yekutieli, which holds under any dependence.
    test : 't' or 'fisher'
        P-values of Pearson and Spearman: the t test, or the paper's more liberal Fisher z.
    kendall_interval : 'fisher' or 'paper'
        Kendall's interval: on the scale of Fisher's z, or the paper's, which is too narrow for
        strong correlations in few samples.
    seed_genes : any
        Test only the pairs with a gene of this list, one name a line.
    hub_strengths : a list, each entry a number
        Strengths over which hub ranks are averaged. By default five, evenly spaced from --min-
        strength towards 1.
    clusters : a whole number
        Cut the network into K clusters by shortest paths.
    gene_sets : any
        Known sets of genes, by id or symbol, to test for enrichment.
    traits : a list, each entry text
        Columns of the sample sheet to relate each set of genes to, or none. By default, the
        terms of --design, or with no design all columns but ids, dates and free text.
    adjust_for : a list, each entry text
        Columns of the sheet to hold fixed in the tests of traits.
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

        `edges` has, among others:

        - `correlation`: The two genes' correlation over the samples.
        - `p_value`: The test of the correlation against zero.
        - `q_value`: The lowest false discovery rate at which the correlation is significant.
        - `ci_low`: The lower end of its confidence interval, widened for the many tests.
        - `ci_high`: The upper end of that interval.
        - `strength_p_value`: The lowest false discovery rate at which the pair is also strong
          enough.
        - `found_by`: With two methods: the one that found the pair, or both.

        `genes` has, among others:

        - `degree`: The number of edges that the gene has.
        - `hub_rank`: Its rank by degree, averaged over several minimum strengths. 1 is the top.
        - `cluster`: With --clusters: its cluster, or 0 for none.

        `summary` has, among others:

        - `guarded`: The methods whose usual test did not hold, so that normal scores had to
          agree.
        - `pairs_tested`: The number of gene pairs.
        - `stage_one`: Those that are significant.
        - `stage_two`: Those that are also strong enough: the edges.

        Sets of genes also get, where they apply, the `tables` activities, members, traits,
        trait_levels, contrasts, gene_traits, gene_contrasts, enrichment, preservation and
        cohort_traits.

    Examples
    --------
    >>> import daskgraph as dg
    >>> data = dg.simulate_data("network", n_genes=50).data
    >>> edges = dg.screen(data, min_strength=0.2, quiet=True, report=False).edges
    >>> bool(edges.correlation.abs().min() > 0.2)
    True
    """
