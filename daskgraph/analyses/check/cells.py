"""What `check` says of single cells: depth, genes detected, mitochondrial share, and donors."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from daskgraph.errors import counted, in_words
from daskgraph.io.sparse_store import SparseStore
from daskgraph.jobs.run import Run
from daskgraph.sets.technical import MITOCHONDRIAL
from daskgraph.statistics.outliers import MAD_TO_SD

FAR = 3.5  # robust standard deviations
LEAST_FOLD = 1.5  # by which a donor must differ too, since a few donors can agree very closely
HIGH_MITOCHONDRIAL_SHARE = 0.2
FEWEST_DONORS = 3

_WORDS = {
    "depth": "depth",
    "genes_detected": "number of genes",
    "mitochondrial_share": "mitochondrial share",
}


class Cells(NamedTuple):
    """`measures` has a column for each measure that the data allow. `donors` may be empty."""

    measures: dict[str, np.ndarray]
    donors: dict[str, Any]

    @classmethod
    def of(cls, run: Run, store: SparseStore, subject: str) -> "Cells":
        measures = {"depth": store.totals, "genes_detected": run.quality.survey.seen}
        labels = run.matrix.labels
        if genes := [gene for gene, name in enumerate(labels) if MITOCHONDRIAL.fullmatch(name)]:
            work = partial(_totals, store, np.array(genes))
            totals = run.engine.map("Counting mitochondrial genes", range(len(store.bands)), work)
            measures["mitochondrial_share"] = np.concatenate(totals) / store.totals.clip(1e-9)
        return cls(measures, _donors(run.matrix.sheet[subject], measures) if subject else {})

    def sentences(self) -> list[str]:
        depth, genes = self.measures["depth"], self.measures["genes_detected"]
        low, high = np.quantile(depth, [0.05, 0.95])
        lines = [
            f"The typical cell has {np.median(depth):,.0f} counts, in {np.median(genes):,.0f} "
            f"genes. Nine in ten have {low:,.0f} to {high:,.0f} counts."
        ]
        if (share := self.measures.get("mitochondrial_share")) is None:
            lines.append("No gene is named like a mitochondrial one, so their share is unknown.")
        else:
            damaged = counted(int((share > HIGH_MITOCHONDRIAL_SHARE).sum()), "cell")
            lines.append(
                f"Mitochondrial genes hold {np.median(share):.1%} of its counts, and over "
                f"{HIGH_MITOCHONDRIAL_SHARE:.0%} in {damaged}, which may be damaged."
            )
        if len(self.donors.get("donor", ())) < FEWEST_DONORS:
            return [*lines, f"Donors were not compared: that needs {FEWEST_DONORS}, in --subject."]
        notes = zip(self.donors["donor"], self.donors["stands_out"], strict=True)
        if odd := [f"{donor} ({note})" for donor, note in notes if note]:
            return [*lines, f"These donors stand out: {in_words(odd)}."]
        return [*lines, f"No donor stands out in {in_words(_WORDS[own] for own in self.measures)}."]


def _totals(store: SparseStore, genes: np.ndarray, band: int) -> np.ndarray:
    return store.band(band, genes).sum(axis=0)


def _donors(cells: list[str], measures: dict[str, np.ndarray]) -> dict[str, Any]:
    names, donors = np.unique(cells, return_inverse=True)
    table: dict[str, Any] = {"donor": names.tolist(), "cells": np.bincount(donors)}
    notes: list[list[str]] = [[] for _ in names]
    for name, values in measures.items():
        table[name] = np.array([np.median(values[donors == own]) for own in range(len(names))])
        logs = np.log(table[name] + 1e-3)
        offsets = logs - np.median(logs)
        limit = max(FAR * MAD_TO_SD * np.median(np.abs(offsets)), np.log(LEAST_FOLD))
        for donor in np.flatnonzero(np.abs(offsets) > limit):
            notes[donor].append(f"{'high' if offsets[donor] > 0 else 'low'} {_WORDS[name]}")
    return table | {"stands_out": [", ".join(own) for own in notes]}
