"""What the result of `subsets` holds."""

COLUMNS = {
    "edges": {
        "both_selected": "The share of simulated repeats that pick both genes.",
        "same_cluster": "The share that also put them in one cluster.",
    },
    "genes": {
        "cluster": "The gene's cluster in the data, or 0 if the rule does not pick it.",
        "probability": "The share of simulated repeats that pick it.",
        "medoid": "Whether it is the central gene of its cluster.",
        "mean": "Its mean log ratio.",
        "sd": "The standard deviation of its log ratios.",
    },
    "clusters": {
        "medoid": "The cluster's central gene.",
        "mean_size": "Its mean size in the repeats.",
        "sensitivity": "The share of its genes that a repeat puts in it again.",
        "ppv": "The share of a repeat's cluster that is in this one.",
    },
    "quality": {
        "measure": "What was measured in each repeat. A deviation is the largest error over the "
        "genes.",
        "mean": "Its mean over the repeats.",
        "sd": "Its standard deviation.",
        "q05": "5% of the repeats lie below this.",
        "median": "Half lie below this.",
        "q90": "90% lie below this.",
        "q95": "95% lie below this.",
    },
    "sample_sizes": {
        "samples": "The size of a planned study.",
        "mean_size": "The mean length of its list.",
        "sensitivity": "The share of this list that it would find.",
        "ppv": "The share of its list that would be in this one.",
    },
    "summary": {
        "subset_size": "The number of genes that the rule picks.",
        "sensitivity": "The share of them that a repeat would pick again.",
        "ppv": "The share of a repeat's list that would be among them.",
        "drew_the_truth": "Whether each repeat drew its own true means. If not, all take the "
        "estimates as the truth.",
    },
}
