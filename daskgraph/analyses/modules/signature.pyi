# Written by docs/make_signatures.py.
from collections.abc import Sequence
from typing import Any, Literal

from daskgraph.results.result import Result

def modules(
    data: Any,
    *,
    normalize: Literal["auto", "knorm", "none"] = "auto",
    subsamples: int = 100,
    partitions: int = 10,
    gene_share: float = 0.7,
    penalties: Sequence[float] | float = (),
    solver: Literal["auto", "soft", "capped", "reweighted"] = "auto",
    communities: Literal["ward", "sbm"] = "ward",
    small_clusters: int = 12,
    size_limit: int | None = None,
    threshold: float = 0.5,
    blocks: int = 2,
    conditional: bool = False,
    complete: bool = True,
    search: Literal["all", "once", "peel", "staged"] = "all",
    rounds: int | None = None,
    known_genes: Any = None,
    known_penalty: float = 0.5,
    min_experiment_variance: float | None = None,
    max_replicate_gap: float | None = None,
    min_level: float | None = None,
    permutations: int = 39,
    alpha: float = 0.05,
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
    """Divide the genes into modules that vary together.

    Sparse CCA between random halves of the genes gives each pair a weight (Wang, Jiang, Feldman,
    Bickel and Huang 2015). A cluster of those weights grows into a module if permuted data hold
    nothing as coherent. The search then goes on among the other genes.

    Parameters
    ----------
    data : path, DataArray, DataFrame, AnnData or ndarray
        The expression matrix. In memory, its shape is (samples, genes). A list of several is
        taken as cohorts.
    normalize : 'auto' or 'knorm' or 'none'
        Whether to remove the dependence between experiments. auto does so with --experiment,
        given ten genes for each experiment and replicates that still agree afterwards.
    subsamples : a whole number
        Subsamples of the genes.
    partitions : a whole number
        Halvings of each subsample.
    gene_share : a number
        Share of the genes in a subsample.
    penalties : a list, each entry a number
        Penalties, tried in every pair for the two halves. By default they are searched for.
    solver : 'auto' or 'soft' or 'capped' or 'reweighted'
        soft thresholds exactly; capped takes each penalty as a number of genes to keep;
        reweighted is the published approximation. auto is soft, or capped where no penalty is
        sparse.
    communities : 'ward' or 'sbm'
        Ward's clustering, or the stochastic block model.
    small_clusters : a whole number
        Cut Ward's tree where this many clusters are small.
    size_limit : a whole number
        Small clusters, and the modules that grow from them, have fewer genes. By default
        clusters have under 25, and modules any number.
    threshold : a number
        The weight at which sbm links two genes.
    blocks : a whole number
        Blocks of sbm.
    conditional : True or False
        Let degrees vary within the blocks of sbm.
    complete : True or False
        Grow the clusters into modules, and merge near copies.
    search : 'all' or 'once' or 'peel' or 'staged'
        all removes the modules that it finds and looks again, until none passes the test. once
        is one round. peel removes only the best module of a round. staged weakens the penalties
        each round.
    rounds : a whole number
        The most rounds. By default the test ends the search; 5 for staged, or with no test.
    known_genes : any
        Known pathway genes, penalised less.
    known_penalty : a number
        Their share of the penalty.
    min_experiment_variance : a number
        Keep the genes whose means in the experiments vary more than this.
    max_replicate_gap : a number
        Keep the genes whose replicates always differ by less.
    min_level : a number
        Keep the genes whose every value is above this.
    permutations : a whole number
        Permuted data sets to test modules on; 0 for none.
    alpha : a number
        Keep the modules with a p-value up to this.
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

        - `weight`: How often the two genes were picked together. The largest is 1.

        `genes` has, among others:

        - `module`: The gene's module, or 0 for none.
        - `stability`: The share of clusterings that put it with another member. The core has
          most.

        `tables['modules']` has, among others:

        - `coherence`: The share of the genes' variance that the module's activity explains.
        - `p_value`: The chance that shuffled data hold a set as coherent as its core.
        - `round`: The round of the search that found it.
        - `hubs`: The genes that follow the set's activity best. (−) marks one that moves
          against it.
        - `top_trait`: The trait that the set follows best, if any has q ≤ 0.05.
        - `top_gene_set`: The known gene set that it matches best, if any has q ≤ 0.05.
        - `top_gene_set_description`: What that gene set is.
        - `top_gene_set_direction`: Whether those genes go up or down as the activity rises.
        - `shared`: With cohorts: whether it holds together in every one.
        - `preserved_in`: The cohorts in which it holds together.

        `summary` has, among others:

        - `n_modules`: The number of modules.

        Sets of genes also get, where they apply, the `tables` activities, members, traits,
        trait_levels, contrasts, gene_traits, gene_contrasts, enrichment, preservation and
        cohort_traits.

    Examples
    --------
    >>> import daskgraph as dg
    >>> data = dg.simulate_data("modules", n_genes=60, n_samples=60, replicates=1).data
    >>> result = dg.modules(data, subsamples=20, quiet=True, report=False)
    >>> first = result.genes.query("module == 1")
    >>> len(first) > 5
    True
    """
