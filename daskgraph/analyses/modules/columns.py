"""What the result of `modules` holds."""

COLUMNS = {
    "edges": {
        "weight": "How often the two genes were picked together. The largest is 1; with two "
        "layers, the largest of each module.",
    },
    "genes": {
        "module": "The gene's module, or 0 for none.",
        "stability": "The share of clusterings that put it with another member. The core has most. "
        "With two layers, the share of subsamples that picked it.",
    },
    "modules": {
        "coherence": "The share of the genes' variance that the module's activity explains.",
        "p_value": "The chance that shuffled data hold a set as coherent as its core. With "
        "two layers, that shuffled samples hold one that joins them as strongly.",
        "input_size": "With two layers, its members in the first.",
        "against_size": "Its members in the second layer.",
        "held_out_correlation": "The correlation of its two layers in samples that were left out "
        "of the search.",
        "stability": "The share of subsamples in which the search between two layers found it.",
        "round": "The round of the search that found it.",
    },
    "summary": {
        "n_modules": "The number of modules.",
    },
}
