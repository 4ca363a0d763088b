"""What the result of `screen` holds."""

COLUMNS = {
    "edges": {
        "correlation": "The two genes' correlation over the samples.",
        "p_value": "The test of the correlation against zero.",
        "q_value": "The lowest false discovery rate at which the correlation is significant.",
        "ci_low": "The lower end of its confidence interval, widened for the many tests.",
        "ci_high": "The upper end of that interval.",
        "strength_p_value": "The lowest false discovery rate at which the pair is also strong "
        "enough.",
        "found_by": "With two methods: the one that found the pair, or both.",
    },
    "genes": {
        "degree": "The number of edges that the gene has.",
        "hub_rank": "Its rank by degree, averaged over several minimum strengths. 1 is the top.",
        "best_partner": "With two layers: the feature of the second with the smallest p-value.",
        "best_correlation": "The correlation with that partner.",
        "partner_p_value": "The chance of so good a partner, among all that were tested.",
        "partner_q_value": "The lowest false discovery rate at which the feature has a partner.",
        "cluster": "With --clusters: its cluster, or 0 for none.",
    },
    "summary": {
        "guarded": "The methods whose test was guarded against far values and noisy samples.",
        "pairs_tested": "The number of gene pairs.",
        "features_with_a_partner": "With two layers: those of the first that have one, at the FDR.",
        "stage_one": "Those that are significant.",
        "stage_two": "Those that are also strong enough: the edges.",
    },
}
