# Written by docs/make_signatures.py.
from collections.abc import Sequence
from typing import Any, Literal, TypedDict, Unpack

from xarray import DataArray

from daskgraph.results.result import Result
from daskgraph.simulate.api import Simulation

class DataKeywords(TypedDict, total=False):
    samples: Any
    where: Any
    keep_samples: Any
    drop_samples: Any
    gene_annotation: Any
    collapse: Literal["most-variable", "highest", "mean", "sum"] | None
    genes: Any
    top_variable: int | None
    max_missing: float
    impute: Literal["mean", "median"] | None
    min_samples: int | None
    min_count: float | None
    min_expression: float | None
    min_variance: float | None
    transform: Literal["auto", "log2", "log-cpm", "umi", "normal-scores", "none"] | None
    depth: str | None
    pseudobulk: Sequence[str] | str
    size_factors: Literal["tmm", "median-ratio", "total"] | None
    pseudocount: float | None
    scale_samples: bool
    regress_out: Sequence[str] | str
    hidden_factors: Literal["auto"] | int | None
    duplicates: Literal["mean", "most-variable"] | None
    id_column: str | None
    annotation_columns: Sequence[str] | str
    sample_columns: Sequence[str] | str
    header: Literal["yes", "no"] | None
    layer: str | None
    encoding: str | None
    decimal: Literal["point", "comma"] | None
    missing: Sequence[str] | str
    genes_in: Literal["rows", "columns"] | None
    design: str | None
    control: Any
    subject: str | None
    experiment: str | None
    cohort: str | None
    survival: Sequence[str] | str

class AnalysisKeywords(DataKeywords, total=False):
    output: Any
    workers: int | None
    scheduler: str | None
    wait: float
    dashboard: bool
    client: Any
    overwrite: bool
    report: bool
    quiet: bool

def read_expression(source: Any, lazy: bool = False, **options: Unpack[DataKeywords]) -> DataArray:
    """Read an expression matrix into memory.

    The values come as they are. With `transform="auto"` they are prepared as for an analysis.
    Analyses also take a path, and then never hold the whole matrix.

    Parameters
    ----------
    source : path, DataArray, DataFrame, AnnData or ndarray
        A file or folder in any format of the manual, or a matrix with samples in rows.
    lazy : bool
        Give a store back as a Dask array, and read none of its values.
    **options
        The data options of every analysis, such as `samples`, `where` and `transform`.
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

def check(data: Any, **options: Unpack[AnalysisKeywords]) -> Result:
    """Look for bad samples and batches, and recommend options. Nothing is left out.

    Parameters
    ----------
    data : path, DataArray, DataFrame, AnnData or ndarray
        The expression matrix. In memory, its shape is (samples, genes). A list of several is
        taken as cohorts.
    """

def diffcor(
    data: Any,
    *,
    fdr: float = 0.05,
    min_change: float = 0.0,
    permutations: int = 99,
    gene_sets: Any = None,
    seed: int = 0,
    group: str | None = None,
    contrast: Any = (),
    versus: Any = None,
    **options: Unpack[AnalysisKeywords],
) -> Result:
    """Find the gene pairs whose correlation differs between groups of samples.

    Every pair is tested by Fisher's z on normal scores within each group. The FDR comes from
    shuffling the groups, since real genes are too dependent for normal theory alone.

    Parameters
    ----------
    data : path, DataArray, DataFrame, AnnData or ndarray
        The expression matrix. In memory, its shape is (samples, genes). A list of several is
        taken as cohorts.
    fdr : a number
        False discovery rate to keep below.
    min_change : a number
        An edge's whole interval must lie beyond ± this change in correlation.
    permutations : a whole number
        Shufflings of the groups, which give the FDR.
    gene_sets : any
        Test each of these sets for a change: a GMT file, or a result of programs or modules.
    seed : a whole number
        Seed of every random draw.
    group : text
        Column of the sample sheet that names the groups.
    contrast : any
        Give changes from group X to group Y. By default X is the control, as --control has it,
        and more than two groups are all compared.
    versus : any
        A second matrix, whose samples are group Y. Those of the first are then group X.
    """

def diffnet(
    data: Any,
    *,
    penalties: Sequence[float] | float = (),
    tuning: Literal["aic", "bic", "cv"] = "aic",
    loss: Literal["max", "frobenius"] = "max",
    folds: int = 5,
    scale: bool = True,
    threshold: float = 0.0001,
    max_nonzeros: int | None = None,
    resamples: int = 50,
    permutations: int = 50,
    fdr: float = 0.05,
    gene_sets: Any = None,
    seed: int = 0,
    group: str | None = None,
    contrast: Any = (),
    versus: Any = None,
    **options: Unpack[AnalysisKeywords],
) -> Result:
    """Find the direct interactions that differ between groups of samples.

    The difference of the two precision matrices is estimated without estimating either (Zhao, Cai
    and Li 2014). Each pair is also tested given its neighbours, with a controlled FDR.

    Parameters
    ----------
    data : path, DataArray, DataFrame, AnnData or ndarray
        The expression matrix. In memory, its shape is (samples, genes). A list of several is
        taken as cohorts.
    penalties : a list, each entry a number
        Penalties to try, and list only the estimate's edges. By default, a falling path.
    tuning : 'aic' or 'bic' or 'cv'
        Choose the penalty by the paper's criterion, by BIC or by cross-validation.
    loss : 'max' or 'frobenius'
        The norm that tuning minimises.
    folds : a whole number
        Folds of cross-validation.
    scale : True or False
        Divide each gene by its pooled SD within the groups.
    threshold : a number
        Differences up to this size count as zero.
    max_nonzeros : a whole number
        End the path at a denser estimate. By default 300, or 2,000 with --penalties.
    resamples : a whole number
        Bootstrap resamples for each edge's frequency.
    permutations : a whole number
        Permutations of the groups for each edge's null frequency; the overall test takes ten
        times as many.
    fdr : a number
        False discovery rate of the confident edges.
    gene_sets : any
        Analyse each of these sets on its own.
    seed : a whole number
        Seed of every random draw.
    group : text
        Column of the sample sheet that names the groups.
    contrast : any
        Give changes from group X to group Y. By default X is the control, as --control has it,
        and more than two groups are all compared.
    versus : any
        A second matrix, whose samples are group Y. Those of the first are then group X.
    """

def modules(
    data: Any,
    *,
    normalize: Literal["auto", "knorm", "none"] = "auto",
    subsamples: int = 100,
    partitions: int = 3,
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
    positions: Any = (),
    against: Any = None,
    seed: int = 0,
    gene_sets: Any = None,
    traits: Sequence[str] | str = (),
    adjust_for: Sequence[str] | str = (),
    by: str | None = None,
    **options: Unpack[AnalysisKeywords],
) -> Result:
    """Divide the genes into modules that vary together.

    Sparse CCA between random halves of the genes gives each pair a weight (Wang, Jiang, Feldman,
    Bickel and Huang 2015). A cluster of those weights grows into a module if permuted data hold
    nothing as coherent. The search then goes on among the other genes.

    With `against`, the two layers are the halves. A module then has members in both, a test against
    shuffled samples, and its canonical correlation in left-out samples.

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
        The most rounds. By default the test ends the search; 5 for staged, or with no test; at
        most 50 with --against.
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
    positions : any
        Where the features lie: a table of names, chromosomes and positions, or a BED or GTF
        file. Repeat it to give one for each layer.
    against : any
        A second layer of the same samples, such as markers, methylation or proteins. Its
        features are then related to those of INPUT, and not to each other.
    seed : a whole number
        Seed of every random draw.
    gene_sets : any
        Known sets of genes, by id or symbol, to test for enrichment in the sets that are found,
        and against the genes' ranking for each trait.
    traits : a list, each entry text
        Columns of the sample sheet to relate each set of genes to, or none. By default, the
        terms of --design, or with no design all columns but ids, dates and free text.
    adjust_for : a list, each entry text
        Columns of the sheet to hold fixed in the tests of traits.
    by : text
        Test the traits inside each level of this column, such as each type of cell.
    """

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
    **options: Unpack[AnalysisKeywords],
) -> Result:
    """Find direct interactions between genes, with a controlled FDR.

    Hidden factors are removed first. Each gene proposes its neighbours by forward selection, and
    each proposed pair is tested given them. The procedure is then checked on samples that it did
    not see.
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
    """

def programs(
    data: Any,
    *,
    resamples: int = 12,
    alpha: float = 0.05,
    seed: int = 0,
    gene_sets: Any = None,
    traits: Sequence[str] | str = (),
    adjust_for: Sequence[str] | str = (),
    by: str | None = None,
    **options: Unpack[AnalysisKeywords],
) -> Result:
    """Find the programs of co-regulated genes in a whole transcriptome.

    A program is an independent component or a tight set that comes back in resamples, and whose
    members agree better than any set of unrelated genes could. Programs may overlap, and weights
    have signs. Neither the seed nor the order of the samples changes them.

    Parameters
    ----------
    data : path, DataArray, DataFrame, AnnData or ndarray
        The expression matrix. In memory, its shape is (samples, genes). A list of several is
        taken as cohorts.
    resamples : a whole number
        Resamples for each depth of the search.
    alpha : a number
        The highest chance that unrelated genes give any program.
    seed : a whole number
        It changes nothing: programs depend on the data alone.
    gene_sets : any
        Known sets of genes, by id or symbol, to test for enrichment in the sets that are found,
        and against the genes' ranking for each trait.
    traits : a list, each entry text
        Columns of the sample sheet to relate each set of genes to, or none. By default, the
        terms of --design, or with no design all columns but ids, dates and free text.
    adjust_for : a list, each entry text
        Columns of the sheet to hold fixed in the tests of traits.
    by : text
        Test the traits inside each level of this column, such as each type of cell.
    """

def regulators(
    data: Any,
    *,
    regulators: Any = None,
    known: Any = None,
    fdr: float = 0.05,
    resamples: int = 20,
    best: int = 25,
    seed: int = 0,
    gene_sets: Any = None,
    traits: Sequence[str] | str = (),
    adjust_for: Sequence[str] | str = (),
    by: str | None = None,
    **options: Unpack[AnalysisKeywords],
) -> Result:
    """Find which regulator, such as a transcription factor, goes with which gene.

    From expression alone, each gene picks its regulators by forward selection, in many halves of
    the samples. The FDR is one of association given the other regulators, and is no proof of
    regulation. With `known` targets, those vote for new ones, and the run measures how often such
    votes are right.

    Parameters
    ----------
    data : path, DataArray, DataFrame, AnnData or ndarray
        The expression matrix. In memory, its shape is (samples, genes). A list of several is
        taken as cohorts.
    regulators : any
        The candidates, by id or symbol, one a line. By default those of --known, or all genes.
    known : any
        Known targets, to extend: a table of regulator, target and optionally sign, or a GMT.
    fdr : a number
        False discovery rate of the confident edges.
    resamples : a whole number
        Halves of the samples.
    best : a whole number
        Regulators to list for each gene, confident or not.
    seed : a whole number
        Seed of every random draw.
    gene_sets : any
        Known sets of genes, by id or symbol, to test for enrichment in the sets that are found,
        and against the genes' ranking for each trait.
    traits : a list, each entry text
        Columns of the sample sheet to relate each set of genes to, or none. By default, the
        terms of --design, or with no design all columns but ids, dates and free text.
    adjust_for : a list, each entry text
        Columns of the sheet to hold fixed in the tests of traits.
    by : text
        Test the traits inside each level of this column, such as each type of cell.
    """

def replicate(
    result: Any,
    data: Any,
    *,
    fdr: float = 0.05,
    random_sets: int = 1999,
    against: Any = None,
    seed: int = 0,
    group: str | None = None,
    contrast: Any = (),
    versus: Any = None,
    traits: Sequence[str] | str = (),
    adjust_for: Sequence[str] | str = (),
    by: str | None = None,
    **options: Unpack[AnalysisKeywords],
) -> Result:
    """Check a finished result in other samples.

    Genes are matched by id or symbol. Each edge is estimated anew, and tested for its old sign
    against zero and against random pairs.
    Each program, module or cluster gets its activity on the result's scale, even in one sample.
    With enough samples, it is compared with its original coherence and with random sets of genes,
    and is tested again for its traits. Signatures can be given in the place of a result.
    A result of two layers needs both again, the second as `against`.

    Parameters
    ----------
    data : path, DataArray, DataFrame, AnnData or ndarray
        The expression matrix. In memory, its shape is (samples, genes). A list of several is
        taken as cohorts.
    result : any
        The result to check, or a GMT file or dict of signatures to score.
    fdr : a number
        False discovery rate of what is said to replicate.
    random_sets : a whole number
        Random sets of genes to compare each set with.
    against : any
        A second layer of the same samples, such as markers, methylation or proteins. Its
        features are then related to those of INPUT, and not to each other.
    seed : a whole number
        Seed of every random draw.
    group : text
        Column of the sample sheet that names the groups.
    contrast : any
        Give changes from group X to group Y. By default X is the control, as --control has it,
        and more than two groups are all compared.
    versus : any
        A second matrix, whose samples are group Y. Those of the first are then group X.
    traits : a list, each entry text
        Columns of the sample sheet to relate each set of genes to, or none. By default, the
        terms of --design, or with no design all columns but ids, dates and free text.
    adjust_for : a list, each entry text
        Columns of the sheet to hold fixed in the tests of traits.
    by : text
        Test the traits inside each level of this column, such as each type of cell.
    """

def screen(
    data: Any,
    *,
    method: Literal["pearson", "spearman", "kendall", "partial", "pearson+kendall"] = "pearson",
    fdr: float = 0.05,
    min_strength: float = 0.5,
    adjust: Literal["bh", "by"] = "bh",
    test: Literal["t", "plain", "fisher"] = "t",
    kendall_interval: Literal["fisher", "paper"] = "fisher",
    seed_genes: Any = None,
    window: int | None = None,
    hub_strengths: Sequence[float] | float = (),
    clusters: int | None = None,
    positions: Any = (),
    against: Any = None,
    gene_sets: Any = None,
    traits: Sequence[str] | str = (),
    adjust_for: Sequence[str] | str = (),
    by: str | None = None,
    **options: Unpack[AnalysisKeywords],
) -> Result:
    """Find gene pairs whose correlation is both significant and strong.

    Stage I tests every pair for no correlation at the FDR. Stage II keeps the pairs whose
    FDR-adjusted interval lies wholly beyond the minimum strength (Zhu, Hero and Qin). With
    `against`, the pairs are those between two layers, and each feature of the first gets its best
    partner.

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
    test : 't' or 'plain' or 'fisher'
        t guards the usual test against far values and noisy samples. plain is that test as R
        has it. fisher is the paper's, for Pearson and Spearman, which is more liberal.
    kendall_interval : 'fisher' or 'paper'
        Kendall's interval: on the scale of Fisher's z, or the paper's, which is too narrow for
        strong correlations in few samples.
    seed_genes : any
        Test only the pairs with a gene of this list, one name a line.
    window : a whole number
        Test only the pairs that lie at most this far apart on one chromosome, by --positions.
    hub_strengths : a list, each entry a number
        Strengths over which hub ranks are averaged. By default five, evenly spaced from --min-
        strength towards 1.
    clusters : a whole number
        Cut the network into K clusters by shortest paths.
    positions : any
        Where the features lie: a table of names, chromosomes and positions, or a BED or GTF
        file. Repeat it to give one for each layer.
    against : any
        A second layer of the same samples, such as markers, methylation or proteins. Its
        features are then related to those of INPUT, and not to each other.
    gene_sets : any
        Known sets of genes, by id or symbol, to test for enrichment in the sets that are found,
        and against the genes' ranking for each trait.
    traits : a list, each entry text
        Columns of the sample sheet to relate each set of genes to, or none. By default, the
        terms of --design, or with no design all columns but ids, dates and free text.
    adjust_for : a list, each entry text
        Columns of the sheet to hold fixed in the tests of traits.
    by : text
        Test the traits inside each level of this column, such as each type of cell.
    """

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
    resample_reference: bool = True,
    truncate: float | None = None,
    resamples: int = 1000,
    bootstrap: Literal["parametric", "nonparametric"] = "parametric",
    ridge: float = 0.0,
    extreme_below: float | None = None,
    pair_deviations: bool = False,
    min_pair_probability: float = 0.05,
    sample_sizes: Sequence[int] | int = (),
    seed: int = 0,
    gene_sets: Any = None,
    traits: Sequence[str] | str = (),
    adjust_for: Sequence[str] | str = (),
    by: str | None = None,
    **options: Unpack[AnalysisKeywords],
) -> Result:
    """Find how often a list of genes and its clusters would come back in a repeat of the study.

    The rule that made the list is applied to studies drawn from the normal distribution fitted
    to the data (van der Laan and Bryan 2001). With a `reference`, each study also draws its own
    true means, by empirical Bayes, since noise put some of the genes on the list.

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
        Count the noise of the reference group, and allow for genes that it put on the list.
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
    seed : a whole number
        Seed of every random draw.
    gene_sets : any
        Known sets of genes, by id or symbol, to test for enrichment in the sets that are found,
        and against the genes' ranking for each trait.
    traits : a list, each entry text
        Columns of the sample sheet to relate each set of genes to, or none. By default, the
        terms of --design, or with no design all columns but ids, dates and free text.
    adjust_for : a list, each entry text
        Columns of the sheet to hold fixed in the tests of traits.
    by : text
        Test the traits inside each level of this column, such as each type of cell.
    """
