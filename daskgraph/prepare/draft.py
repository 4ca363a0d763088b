"""A matrix on its way through preparation, with all that describes it."""

from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from daskgraph.errors import NO_GENE_LEFT, InputError, listing
from daskgraph.io.names.genes import matched_rows
from daskgraph.io.stream import Annotation, Stream, gene_label, symbol_column
from daskgraph.prepare.reference import Reference
from daskgraph.prepare.values import Values
from daskgraph.statistics.precision import Libraries
from daskgraph.study.study import Study

MEAN_READS = "mean_reads"  # a column that read counts add to the annotation of their genes


class Depths(NamedTuple):
    """What each cell's counts are divided by, and their sum, from before any gene was dropped."""

    depth: np.ndarray
    totals: np.ndarray


@dataclass(frozen=True)
class Draft:
    """Each step of preparation takes one, and gives another.

    Attributes
    ----------
    layout, annotation, embedding, rare, libraries
        As in `Stream`.
    steps : tuple of str
        What has been done to the values, in words. A store's own steps come first.
    reference : Reference
        What the steps have learned from all samples, or what they follow if it is frozen.
    """

    values: Values
    genes: list[str]
    study: Study
    layout: str
    annotation: Annotation
    steps: tuple[str, ...] = ()
    rare: set[str] = field(default_factory=set)
    depths: Depths | None = None
    embedding: np.ndarray | None = None
    libraries: dict[str, list[float]] = field(default_factory=dict)
    reference: Reference = field(default_factory=Reference)

    @property
    def samples(self) -> list[str]:
        return self.study.samples

    @property
    def symbols(self) -> dict[str, str]:
        """By gene. It is empty if the input has none."""
        return self.annotation.get(symbol_column(self.annotation) or "", {})

    @property
    def labels(self) -> list[str]:
        symbols = self.symbols
        return [gene_label(gene, symbols.get(gene, "")) for gene in self.genes]

    @property
    def libraries_in_order(self) -> Libraries | None:
        """If every sample has one."""
        if not all(sample in self.libraries for sample in self.samples):
            return None
        return Libraries(*np.transpose([self.libraries[sample] for sample in self.samples]))

    @property
    def set_aside(self) -> str:
        """The input's columns of annotation, as a list in words."""
        return listing([name for name in self.annotation if name != MEAN_READS], 20)

    @property
    def read_as(self) -> str:
        if not self.set_aside:
            return self.layout
        return f"{self.layout}; set aside as annotation: {self.set_aside}"

    def after(self, step: str, values: Values | None = None) -> "Draft":
        """With a step recorded, and the values that it gives."""
        return replace(self, values=values or self.values, steps=(*self.steps, step))

    def noting(self, **parts: Any) -> "Draft":
        """With these parts of its reference, unless that is frozen. `numbers` join the others."""
        if self.reference.frozen:
            return self
        parts["numbers"] = self.reference.numbers | parts.get("numbers", {})
        if "typical" in parts:
            parts |= {"genes": self.genes, "labels": self.labels}
        return replace(self, reference=replace(self.reference, **parts))

    def as_in_the_reference(self, values: np.ndarray) -> np.ndarray:
        """The `values` of the reference's genes, for the draft's. Those that it lacks get NaN."""
        reference, aligned = self.reference, np.full(len(self.genes), np.nan)
        if reference.genes == self.genes:
            return values
        names = dict(enumerate(zip(self.genes, self.labels, strict=True)))
        wanted = zip(reference.genes, reference.labels, strict=True)
        rows = np.array(matched_rows(wanted, names), int)
        aligned[rows[rows >= 0]] = values[rows >= 0]
        return aligned

    def with_genes(self, kept: np.ndarray) -> "Draft":
        if not kept.any():
            raise InputError(NO_GENE_LEFT)
        genes = list(compress(self.genes, kept))
        return replace(self, values=self.values.with_genes(kept), genes=genes)

    def with_samples(self, kept: np.ndarray, study: Study | None = None) -> "Draft":
        """`study` is that of the samples that are kept, if it is known already."""
        return replace(
            self,
            values=self.values.with_samples(kept),
            study=study or self.study.with_samples(kept),
            depths=self.depths and Depths(*(of_cells[kept] for of_cells in self.depths)),
            embedding=None if self.embedding is None else self.embedding[kept],
        )

    def with_other_samples(self, values: Values, study: Study) -> "Draft":
        return replace(self, values=values, study=study, depths=None, embedding=None, libraries={})

    def names(self) -> Stream:
        """All that a store keeps beside the values."""
        return Stream(
            self.samples,
            iter(()),
            self.layout,
            self.study.sheet,
            self.annotation,
            genes=self.genes,
            embedding=self.embedding if self.values.is_sparse else None,
            preparation=self.steps,
            lost_degrees=self.study.lost_degrees,
            study=self.study.declared.as_json(),
            rare=self.rare.intersection(self.genes),
            libraries={
                name: self.libraries[name] for name in self.samples if name in self.libraries
            },
        )
