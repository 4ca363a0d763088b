"""What each column of a result means, for reports and for docstrings.

An analysis declares its own in its `columns.py`. Those that analyses share are here.
"""

import re

from daskgraph.registry import Columns, analysis_named

ANYWHERE = {
    "source": "One gene of the pair. With two layers, it is of the first.",
    "target": "The other gene. An edge has no direction.",
    "distance": "The bases between the two: 0 if they overlap, and inf between chromosomes.",
    "layer": "The layer that the feature is of.",
    "chromosome": "Where --positions has the feature.",
    "start": "Its first base, counted from 1.",
    "end": "Its last base.",
    "source_symbol": "The symbol of source.",
    "target_symbol": "The symbol of target.",
    "gene": "The gene, by its name in the input.",
    "symbol": "The gene's symbol.",
    "mean_reads": "The gene's mean number of reads in a sample.",
    "sample": "The sample, by its name in the input.",
    "degree": "The number of edges that the gene has.",
    "p_value": "The chance of evidence this strong, if there were no effect.",
    "q_value": "The lowest false discovery rate at which this row is a finding.",
    "ci_low": "The lower end of the confidence interval.",
    "ci_high": "The upper end of the confidence interval.",
    "carried_by": "The samples that this rests on, if one or a few make most of it.",
    "program": "The number of the program.",
    "module": "The number of the module.",
    "cluster": "The number of the cluster.",
    "regulator": "The number of the regulon.",
    "name": "The regulator.",
    "size": "The number of genes in the set.",
    "gene_set": "The name of a known gene set.",
    "trait": "A column of the sample sheet, a term of the design, or survival.",
    "by": "The level of --by in which the trait was tested.",
    "cohort": "The name of the cohort.",
    "samples": "The number of samples in the test.",
}

_EFFECT = (
    "The change in {} for one unit of the trait, or in level minus against. For survival, the log "
    "hazard ratio."
)
_TESTS = {
    "statistic": "The linear model's t, or its F if several levels are compared. For survival, "
    "Wald's z.",
    "standard_error": "That of effect.",
    "trend_p_value": "For a time or a dose: the test of a straight line.",
    "shape_p_value": "For a time or a dose: the test of any difference between its values.",
    "hazard_ratio": "The factor by which the risk of the event grows with one unit.",
    "contrast": "The two levels that are compared.",
    "level": "Of two levels, the one that effect is about. Empty for numbers and for more levels.",
    "against": "The level that it is compared with: the control, or else the first in order.",
}
_OF_ACTIVITIES = _TESTS | {
    "effect": _EFFECT.format("activity, in standard deviations,")
    + " For the cells of donors, it is the weighted mean of the members' log2 fold changes.",
    "level": "The level that estimate is about. Of many, the one tied best to high activity.",
    "estimate": "The correlation of the activity with the trait, or with being in level, once "
    "covariates are removed. With over two levels it is that of all levels together, and "
    "has no sign.",
    "hazard_ratio": "The factor by which the risk of the event grows with one standard deviation.",
}
_OF_GENES = _TESTS | {
    "effect": _EFFECT.format("expression (the log2 fold change, for counts and log2 values)"),
    "mean": "The gene's mean in the tested samples. For counts, it is log2 of counts per million.",
    "missing_in": "If only its gaps show the change, the side that has them. Then effect takes "
    "each gap to lie at the limit of detection, and is only rough.",
    "estimate": "The gene's own correlation with the trait (WGCNA's gene significance).",
}
_OVERVIEW = {
    "hubs": "The genes that follow the set's activity best. (−) marks one that moves against it.",
    "technical": "Says if the set is mostly of mitochondrial, ribosomal or spike-in genes.",
    "depth_share": "For counts: the share of the activity that the samples' depth explains.",
    "subject_share": "The share of it that lies between the subjects, beyond chance.",
    "batch_share": "The most of it that any batch or cohort in the sheet explains, beyond chance.",
    "top_trait": "The trait that explains the set best, if any has q ≤ 0.05 and explains 5% of it.",
    "top_by": "The level of --by in which it does.",
    "top_gene_set": "The known gene set that it matches best, if any has q ≤ 0.05.",
    "top_gene_set_description": "What that gene set is.",
    "top_gene_set_direction": "Whether those genes go up or down as the activity rises.",
    "shared": "With cohorts: whether it holds together in every one.",
    "preserved_in": "The cohorts in which it holds together.",
}
OF_SETS: Columns = {
    "programs": _OVERVIEW,
    "modules": _OVERVIEW,
    "clusters": _OVERVIEW,
    "regulators": _OVERVIEW,
    "members": {
        "weight": "The gene's part in the set's activity. The largest is 1.",
        "stability": "The share of resamples that put the gene in this set.",
        "correlation": "How well the gene follows the set's activity (WGCNA's kME).",
        "trait_estimate": "The gene's own correlation with the set's top trait (WGCNA's gene "
        "significance).",
        "hub_rank": "The gene's rank in the set by that correlation. 1 is the top.",
    },
    "traits": _OF_ACTIVITIES
    | {
        "explained": "The share of the activity's variance that the trait explains, beyond "
        "covariates.",
        "compared": "Whether samples were independent, or compared within or between subjects.",
        "disagreement_p_value": "The test of whether the effect differs between the cohorts.",
        "disagreement_q_value": "Its q-value.",
    },
    "trait_levels": _OF_ACTIVITIES
    | {
        "level": "One level of the trait.",
        "estimate": "The correlation of the activity with being in level, against all others.",
    },
    "contrasts": _OF_ACTIVITIES,
    "cohort_traits": _OF_ACTIVITIES,
    "gene_traits": _OF_GENES,
    "gene_contrasts": _OF_GENES,
    "gene_enrichment": _TESTS
    | {
        "description": "What the known gene set is, if its file says.",
        "set_size": "The number of tested genes in the known set. Each probe counts.",
        "direction": "Whether its genes have higher effects than the other genes, or lower.",
        "effect": "The mean of its genes' effects.",
        "statistic": "The t of its genes' z-scores against those of the other genes.",
        "p_value": "That of limma's camera, with the set's own correlation.",
        "sharper_p_value": "That of a test with more power where many genes change.",
        "sharper_q_value": "Its q-value, which the headline and the figure use.",
        "correlation": "The mean correlation of its genes, beyond the model. The higher it is, the "
        "less their number counts.",
        "genes": "Up to ten genes that move furthest in that direction, if sharper_p_value ≤ 0.05.",
    },
    "preservation": {
        "coherence": "The mean correlation of the set's genes in these samples, each signed and "
        "weighted as in the set.",
        "original": "Its coherence where it was found: in the first samples, or in all cohorts.",
        "by_chance": "The coherence of random sets of that size.",
        "share": "The coherence beyond chance, over the original one. For cells, it allows for "
        "their depth.",
        "z": "How many standard deviations it lies above those. Large sets get more.",
        "preserved": "Whether it passes at the false discovery rate, with a share of a third.",
    },
    "enrichment": {
        "direction": "The side that is tested: genes that go up as the activity rises, or down.",
        "description": "What the known gene set is, if its file says.",
        "overlap": "The number of genes in both sets. Probes of one symbol count once.",
        "set_size": "The number of analysed genes in the known set.",
        "background": "The number of genes that the test counts: those in any known set. Where "
        "these are few, the others count too. The size of the side is counted in the same way.",
        "genes": "The genes in both sets.",
    },
}

_OF_PREPARATION: Columns = {
    "sheet": {
        "column": "A column of the sample sheet.",
        "type": "Whether it was read as numbers or as levels, or why it is no trait.",
        "values": "Its range, or its levels with the number of samples in each.",
        "missing": "The number of samples that have no value in it.",
    },
    "hidden_factors": {
        "factor": "The number of a hidden factor that was removed. 1 is the strongest.",
        "variance_share": "Its share of the variance that known columns left, each gene alike.",
        "breadth": "The number of genes that it is spread over, roughly.",
        "follows": "The columns of the sample sheet that explain a quarter of it or more.",
        "explained": "The share of it that the first of those explains, beyond chance.",
    },
}

_BY_PATTERN = {
    r"(program|module|cluster|regulator)_size": "The number of genes on that side of the set that "
    "are in the background.",
    r"pc\d": "The sample's place on this principal component.",
    r"coherence in .*": "The mean strength of the correlations within the set, in this group.",
}


def meaning(analysis: str, table: str, column: str) -> str:
    """Empty for a column that came with the input."""
    shared = OF_SETS | _OF_PREPARATION
    known = ANYWHERE | shared.get(table, {}) | analysis_named(analysis).columns.get(table, {})
    if table == "activities":
        return known.get(column, "The set's activity in each sample, in standard deviations.")
    matching = (text for pattern, text in _BY_PATTERN.items() if re.fullmatch(pattern, column))
    return known.get(column) or next(matching, "")
