# Written by docs/make_signatures.py.
from collections.abc import Sequence
from typing import Any, Literal

from daskgraph.results.result import Result

def subsets(
    data: Any,
    *,
    min_mean: float | None = None,
    min_abs_mean: float | None = None,
    min_abs_t: float | None = None,
    level: float | None = None,
    share: float = 0.5,
    direction: Literal["either", "up", "down"] = "either",
    partner: float | None = None,
    absolute_partner: bool = False,
    pre_screen: Any = None,
    clusters: Literal["auto"] | int = "auto",
    distance: Literal["eisen", "correlation", "abs-correlation", "euclidean"] = "eisen",
    clustering: Literal["pam", "fixed-medoids", "kmeans", "hierarchical"] = "pam",
    medoids: Any = None,
    max_distance: float | None = None,
    min_silhouette: float | None = None,
    rule: Any = None,
    group: str | None = None,
    reference: Any = None,
    resample_reference: bool = False,
    truncate: float | None = None,
    resamples: int = 1000,
    bootstrap: Literal["parametric", "nonparametric"] = "parametric",
    ridge: float = 0.0,
    extreme_below: float | None = None,
    pair_deviations: bool = False,
    min_pair_probability: float = 0.05,
    sample_sizes: Sequence[int] | int = (),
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
    """Find how often a list of genes and its clusters would come back in a repeat of the study.

    The rule that made the list is applied to studies drawn from the normal distribution fitted
    to the data (van der Laan and Bryan 2001).

    Parameters
    ----------
    data : path, DataArray, DataFrame, AnnData or ndarray
        The expression matrix. In memory, its shape is (samples, genes). A list of several is
        taken as cohorts.
    min_mean : a number
        Keep the genes with at least this mean.
    min_abs_mean : a number
        Keep the genes whose mean log ratio is at least this far from 0.
    min_abs_t : a number
        Keep the genes with at least this absolute t statistic.
    level : a number
        Keep the genes that lie beyond this in --share of the population.
    share : a number
        The share for --level.
    direction : 'either' or 'up' or 'down'
        The side of ± --level.
    partner : a number
        Keep the genes with a correlation above this to another kept gene.
    absolute_partner : True or False
        Let a negative correlation make a partner too.
    pre_screen : any
        Keep those for which `pre_screen(frame)` is true, as well.
    clusters : 'auto' or a whole number
        Clusters, or 1 for none. auto takes the best silhouette from 2 to 8.
    distance : 'eisen' or 'correlation' or 'abs-correlation' or 'euclidean'
        The distance between genes. eisen is one minus the uncentred correlation.
    clustering : 'pam' or 'fixed-medoids' or 'kmeans' or 'hierarchical'
        fixed-medoids keeps the medoids of the data in every draw.
    medoids : any
        Genes to use as the fixed medoids.
    max_distance : a number
        After clustering, keep the genes nearer than this to a medoid.
    min_silhouette : a number
        After clustering, keep the genes with a larger silhouette.
    rule : any
        `rule(frame)` labels each gene, 0 for outside, in place of all three phases.
    group : text
        The column of the sample sheet that has the --reference group.
    reference : any
        Analyse the other samples minus this group's mean.
    resample_reference : True or False
        Draw the reference group anew too.
    truncate : a number
        Clip the log ratios at ± this.
    resamples : a whole number
        Simulated repeats of the study.
    bootstrap : 'parametric' or 'nonparametric'
        Draw from the fitted normal, or from the samples.
    ridge : a number
        Variance added to each gene in normal draws.
    extreme_below : a number
        A gene with a smaller absolute mean (with --min-mean: mean) is extremely false.
    pair_deviations : True or False
        Find the largest errors in correlation and covariance.
    min_pair_probability : a number
        List the pairs that are selected together at least this often.
    sample_sizes : a list, each entry a whole number
        Treat the data as a pilot, and give the quality of studies of these sizes.
    gene_sets : any
        Known sets of genes, by id or symbol, to test for enrichment.
    traits : a list, each entry text
        Columns of the sample sheet to relate each set of genes to, or none. By default, the
        terms of --design, or with no design all columns but ids, dates and free text.
    adjust_for : a list, each entry text
        Columns of the sheet to hold fixed in the tests of traits.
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

        - `both_selected`: The share of simulated repeats that pick both genes.
        - `same_cluster`: The share that also put them in one cluster.

        `genes` has, among others:

        - `cluster`: The gene's cluster in the data, or 0 if the rule does not pick it.
        - `probability`: The share of simulated repeats that pick it.
        - `medoid`: Whether it is the central gene of its cluster.
        - `mean`: Its mean log ratio.
        - `sd`: The standard deviation of its log ratios.

        `tables['clusters']` has, among others:

        - `medoid`: The cluster's central gene.
        - `mean_size`: Its mean size in the repeats.
        - `sensitivity`: The share of its genes that a repeat puts in it again.
        - `ppv`: The share of a repeat's cluster that is in this one.
        - `hubs`: The genes that follow the set's activity best. (−) marks one that moves
          against it.
        - `top_trait`: The trait that the set follows best, if any has q ≤ 0.05.
        - `top_gene_set`: The known gene set that it matches best, if any has q ≤ 0.05.
        - `top_gene_set_description`: What that gene set is.
        - `top_gene_set_direction`: Whether those genes go up or down as the activity rises.
        - `shared`: With cohorts: whether it holds together in every one.
        - `preserved_in`: The cohorts in which it holds together.

        `tables['quality']` has, among others:

        - `measure`: What was measured in each repeat. A deviation is the largest error over the
          genes.
        - `mean`: Its mean over the repeats.
        - `sd`: Its standard deviation.
        - `q05`: 5% of the repeats lie below this.
        - `median`: Half lie below this.
        - `q90`: 90% lie below this.
        - `q95`: 95% lie below this.

        `tables['sample_sizes']` has, among others:

        - `samples`: The size of a planned study.
        - `mean_size`: The mean length of its list.
        - `sensitivity`: The share of this list that it would find.
        - `ppv`: The share of its list that would be in this one.

        `summary` has, among others:

        - `subset_size`: The number of genes that the rule picks.
        - `sensitivity`: The share of them that a repeat would pick again.
        - `ppv`: The share of a repeat's list that would be among them.

        Sets of genes also get, where they apply, the `tables` activities, members, traits,
        trait_levels, contrasts, gene_traits, gene_contrasts, enrichment, preservation and
        cohort_traits.

    Examples
    --------
    >>> import daskgraph as dg
    >>> data = dg.simulate_data("network", n_genes=50).data
    >>> data.iloc[:, :10] += 2
    >>> result = dg.subsets(data, min_abs_mean=1, clusters=1, quiet=True, report=False)
    >>> result.summary["subset_size"], result.summary["sensitivity"]
    (10, 1.0)
    """
