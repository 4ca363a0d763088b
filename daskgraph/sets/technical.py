"""How much of a set is about the assay: its kind of genes, and the shares of depth and batch."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from daskgraph.jobs.run import Run
from daskgraph.sets.activity import GeneSet
from daskgraph.statistics.counts import depth_predictors
from daskgraph.statistics.residuals import orthonormal
from daskgraph.study.batches import technical_columns

# MT-CO1 in human, mt-Co1 in mouse, mt:CoI in fly, MT.CO1 after R, and NCBI's bare names
MITOCHONDRIAL = re.compile(r"(?i)mt[-:.].+|nd[1-6]|nd4l|cox[1-3]|atp[68]|cytb")
KINDS_OF_GENES = {
    "mitochondrial": re.compile(rf"{MITOCHONDRIAL.pattern}|mt(nd|co|atp|cyb|rnr)\d*l?p?\d+"),
    # RPL10A, RPLP0, rplA of bacteria, pseudogenes, which take some of their reads, and rRNA
    "ribosomal": re.compile(
        r"(?i)(rp[ls]\d+[ablxy]?\d?|rplp[0-2]|rp[lms][a-z])(p\d+|-ps\d*)?|rna?(5[-._]8|18|28|45)s.*"
    ),
    "spike-in": re.compile(r"(?i)ercc[-_.]\d+|sirv\d+"),
}
LEADING_MEMBERS = 20  # a set is of a kind if half of their weight is


def technical_kind(labels: np.ndarray, found: GeneSet) -> str:
    """The kind of genes that a set is mostly made of, or nothing. `labels` are of all genes."""
    leading = np.argsort(-np.abs(found.weights), kind="stable")[:LEADING_MEMBERS]
    names, weights = labels[found.genes[leading]], np.abs(found.weights[leading])
    shares = {
        kind: sum(weights[[bool(pattern.fullmatch(name)) for name in names]])
        for kind, pattern in KINDS_OF_GENES.items()
    }
    # Damaged cells have many mitochondrial and few ribosomal counts, which makes one set of both.
    is_technical = len(names) and sum(shares.values()) >= weights.sum() / 2
    return max(shares, key=shares.__getitem__) if is_technical else ""


def technical_columns_of(run: Run, sets: Sequence[GeneSet], activity: np.ndarray) -> dict[str, Any]:
    """For the table of sets. A share is missing where the study has no such thing."""
    study, matrix = run.study, run.matrix
    unknown = np.full(len(sets), np.nan)
    columns = dict.fromkeys(("depth_share", "subject_share", "batch_share"), unknown)
    if sets and (depth := matrix.depth) is not None:
        basis = orthonormal(np.vstack([np.ones(len(depth)), depth_predictors(depth)]))
        fitted = np.array([((basis @ row) ** 2).sum() for row in activity])
        columns["depth_share"] = _beyond_chance(fitted, len(basis), activity)
    if sets and study.subject:
        columns["subject_share"] = _between(activity, study.subjects)
    for name in filter(
        None, {*technical_columns(study), *study.declared.regress_out, study.cohort}
    ):
        if sets and study.held_fixed(name).columns[name].levels:
            levels = np.unique(study.sheet[name], return_inverse=True)[1]
            columns["batch_share"] = np.fmax(columns["batch_share"], _between(activity, levels))
    return {"technical": [technical_kind(matrix.labels, found) for found in sets]} | columns


def _between(activity: np.ndarray, groups: np.ndarray) -> np.ndarray:
    sizes = np.bincount(groups)
    fitted = np.array([(np.bincount(groups, row) ** 2 / sizes).sum() for row in activity])
    return _beyond_chance(fitted, len(sizes), activity)


def _beyond_chance(fitted: np.ndarray, rank: int, activity: np.ndarray) -> np.ndarray:
    """The adjusted R² of centred rows, from the squares that a model of this `rank` fits."""
    n_samples = activity.shape[1]
    if rank >= n_samples:
        return np.full(len(fitted), np.nan)
    totals = np.einsum("ij,ij->i", activity, activity, dtype=float)
    left = 1 - fitted / np.where(totals > 0, totals, np.nan)
    return (1 - left * (n_samples - 1) / (n_samples - rank)).clip(0, 1).round(4)
