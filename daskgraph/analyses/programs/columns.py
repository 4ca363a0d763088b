"""What the result of `programs` holds."""

COLUMNS = {
    "edges": {
        "correlation": "A member's correlation with one of its program's hubs. These edges are "
        "for drawing.",
    },
    "genes": {
        "program": "The program in which the gene weighs most, or 0 for none.",
        "weight": "Its weight in that program.",
        "n_programs": "The number of programs that it is in.",
    },
    "programs": {
        "stability": "The share of resamples that find the program with much the same members (a "
        "Jaccard index of 0.5), in the search that finds it most often.",
        "p_value": "The chance that unrelated genes would agree this well.",
    },
    "candidates": {
        "candidate": "The number of a set of genes that was found, and not kept as a program.",
        "hubs": "The genes that agree best with the others.",
        "reason": "Why it is no program.",
        "like_program": "The program that stands in for it, or 0 for none.",
        "stability": "As for a program.",
        "p_value": "The chance that unrelated genes would agree this well, if it was tested.",
    },
    "summary": {
        "rejected_programs": "The number of rows of the table `candidates`.",
        "n_programs": "The number of programs.",
        "unconverged_fits": "How many of the `n_fits` fits had a component that still moved.",
        "unconverged_components": "How many of the `fitted_components` still moved.",
        "unconverged_programs": "The programs that had not converged in most of their fits.",
    },
}
