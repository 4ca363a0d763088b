"""What the result of `network` holds."""

COLUMNS = {
    "edges": {
        "partial_correlation": "The pair's correlation, once other genes are held fixed.",
        "p_value": "With --rule test: the p-value that q_value is computed from.",
        "q_value": "The lowest false discovery rate at which the pair is an edge.",
        "frequency": "The share of resamples that find the edge again.",
        "strength": "The evidence for the edge, as a z-score.",
    },
    "genes": {
        "degree": "The number of edges that the gene has.",
        "hub_rank": "Its mean rank by degree, over the resamples. 1 is the top.",
        "hub_rank_sd": "The standard deviation of that rank.",
    },
    "summary": {
        "estimated_fdr": "The false discovery rate of the edges.",
        "hidden_factors": "The number of hidden factors that were removed.",
        "inflation": "The variance of the test's z-score in random pairs, which the p-values allow "
        "for. It is 1 in ideal data.",
        "flipped_share": "The share of edges that change sign in samples that were left out.",
    },
}
