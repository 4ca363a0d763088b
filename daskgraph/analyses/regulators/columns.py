"""What the result of `regulators` holds."""

COLUMNS = {
    "edges": {
        "source": "The regulator.",
        "target": "The gene that it goes with.",
        "importance": "The regulator's share of what the target's picks explain, over the "
        "resamples. With --known, its share of the votes of the known targets.",
        "sign": "1 if the target rises with the regulator, −1 if it falls, 0 if that is unknown.",
        "frequency": "The share of the resamples that chose the pair, of those that could.",
        "correlation": "Of the two genes' normal scores. With --known it is after shrinking broad "
        "factors, and 0 if the regulator was not measured.",
        "q_value": "The lowest false discovery rate at which the two are associated, given the "
        "other regulators. With --known, the share of wrong pairs among those at least as precise.",
        "confident": "Whether the q-value is within --fdr. It is no proof of regulation.",
        "known": "Whether --known lists the pair.",
        "precision": "The share of such proposals that were right, when known targets were hidden. "
        "It is 1 for a known pair.",
    },
    "genes": {
        "n_targets": "The number of the gene's confident targets.",
        "n_regulators": "The number of its confident regulators.",
    },
    "regulators": {
        "regulator": "The number of a regulon: a regulator's targets, whose sum is its activity.",
        "confident": "Whether those are its confident targets. Otherwise they are its best ones.",
    },
    "adjacencies": {
        "TF": "The regulator, by its name in the matrix, where pySCENIC looks it up.",
        "target": "Its target.",
        "importance": "As for the edges.",
        "confident": "As for the edges.",
    },
    "set_regulators": {
        "gene_set": "A set of --gene-sets, such as a program of an earlier result.",
        "name": "A regulator whose regulon overlaps it more than chance would.",
        "overlap": "The number of genes in both.",
    },
    "hidden_targets": {
        "proposals": "So many of the best proposals, for genes whose known regulators were hidden.",
        "right": "The share of them that were among those hidden.",
    },
    "summary": {
        "n_confident": "The number of confident edges.",
        "n_regulators": "The number of candidates.",
    },
}
