"""What the result of `replicate` holds."""

COLUMNS = {
    "edges": {
        "original": "The edge's value in the first result.",
        "estimate": "Its value in the new samples.",
        "same_sign": "Whether the two have the same sign.",
        "p_value": "The test of the new value, for the old sign, against zero and random pairs.",
        "replicated": "Whether it passes at the false discovery rate.",
        "score": "The evidence in the new samples, as a z-score.",
    },
    "genes": {
        "original_gene": "The gene of the first result that this one was matched with.",
        "degree": "The number of the gene's edges that replicate.",
    },
    "preservation": {
        "signature": "Its number, in the order of the file.",
        "coherence": "The mean correlation of the set's genes in these samples, each signed and "
        "weighted as in the set. With two layers, the correlation of its weighted sums in the two.",
        "matched": "The number of the set's genes that the new matrix has.",
        "hubs": "The genes that followed the set's activity best in the first result.",
    },
    "traits": {
        "signature": "Its number, in the order of the file.",
        "original": "The estimate in the first result.",
        "original_q_value": "The q-value in the first result.",
        "replicated": "Whether the first result found it, and it holds here the same way round.",
    },
    "summary": {
        "scale": "Of the activities: that of the `result`, or the new samples' `own`.",
        "n_tested": "The number of edges, or of sets, that were checked.",
        "same_sign_by_chance": "The share of random pairs that would have an edge's sign.",
        "replicated_by_chance": "The most of them that would replicate, as a share.",
        "n_replicated": "Those that hold in the new samples.",
    },
}
