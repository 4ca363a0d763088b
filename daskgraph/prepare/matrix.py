"""The prepared matrix that an analysis works on: its store, and what is known of it."""

import hashlib
import json
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from daskgraph.io.names.genes import GeneNames
from daskgraph.io.sparse_store import SparseStore
from daskgraph.io.store import Store
from daskgraph.io.stream import Sheet, annotation_cells, gene_label, symbol_column
from daskgraph.io.tables.cells import loose_number
from daskgraph.io.tiles import Array, Tile, as_slice, genes_per_block
from daskgraph.pairs.kernels.positions import Positions
from daskgraph.prepare.draft import MEAN_READS
from daskgraph.prepare.fingerprint import Fingerprint
from daskgraph.prepare.genes import Moments
from daskgraph.prepare.reference import Reference
from daskgraph.prepare.steps import Prepared
from daskgraph.prepare.values import Stages, Values
from daskgraph.statistics.counts import logged
from daskgraph.statistics.precision import Libraries
from daskgraph.study.study import Study

USUAL_DISPERSION = 0.1  # the squared coefficient of variation of expression between replicates
FEWEST_CELLS_SEEN = 5  # by a gene that is analysed, unless --min-samples says otherwise


class Layer(NamedTuple):
    """One of two layers: its `rows` in the matrix of both, and a `matrix` of its own."""

    name: str
    rows: range
    matrix: "Matrix"

    def among(self, genes: np.ndarray) -> np.ndarray:
        """Those of some positions in the matrix of both that are this layer's."""
        return genes[(self.rows.start <= genes) & (genes < self.rows.stop)]


@dataclass(frozen=True)
class Matrix:
    """The `store` holds the values of the `genes` in the samples of the `study`.

    Attributes
    ----------
    present, variance : ndarray of shape (genes,)
        Each gene's count of values that are not missing, and their variance: exactly 0 where
        they are all equal, or fewer than two.
    digest : str
        A hash of the values, names, sample sheet and study.
    annotation : dict
        Each column's text for each gene.
    rare : ndarray of shape (genes,)
        Whether a gene has reads in too few samples to be tested.
    read_as, values, preparation
        In words: how the input was read, what kind of values it held, and each step since.
    unlogged : bool
        Whether the values are amounts, whose logarithms the user chose not to take.
    embedding : ndarray of shape (samples, 2), optional
        The input's own picture of its cells.
    libraries : Libraries, optional
        If the values are logarithms of read counts.
    reference : Reference
        What its preparation learned from the samples, or followed.
    positions : Positions, optional
        Of the genes on the genome.
    layers : tuple of Layer
        None, or the two that it is made of.
    """

    store: Store
    genes: list[str]
    study: Study
    present: np.ndarray
    variance: np.ndarray
    digest: str
    annotation: dict[str, list[str]]
    rare: np.ndarray
    read_as: str
    values: str
    preparation: tuple[str, ...]
    unlogged: bool
    embedding: np.ndarray | None
    libraries: Libraries | None
    reference: Reference
    positions: Positions | None = None
    layers: tuple[Layer, ...] = ()

    @classmethod
    def of(cls, prepared: Prepared, store: Store, min_samples: int | None) -> "Matrix":
        """The `store` holds the prepared values."""
        draft = prepared.draft
        values = Values.of(draft.values.stages, store.tiles())
        annotation = annotation_cells(draft.annotation, draft.genes)
        rare = np.fromiter(map(draft.rare.__contains__, draft.genes), bool)
        prints = prepared.profile.fingerprints if prepared.profile.values.store is store else []
        prints = prints or values.map("Reading the store", lambda array, _: Fingerprint.of(array))
        digest = hashlib.sha256(b"".join(of_tile.digest for of_tile in prints))
        if not isinstance(store, SparseStore):
            moments = Moments.joined([of_tile.moments for of_tile in prints if of_tile.moments])
        else:
            store = replace(store, umi=True)
            digest.update(store.depth.data)
            moments = Moments.of(_as_analysed(values, store.relative_depth.astype(np.float32)))
            if not min_samples:
                rare = store.gene_sizes < np.clip(len(draft.samples) // 10, 2, FEWEST_CELLS_SEEN)
        study = draft.study
        about = [
            draft.genes,
            study.samples,
            list(study.sheet),
            annotation,
            study.declared.as_json(),
        ]
        digest.update(json.dumps([*about, study.lost_degrees, rare.tolist()]).encode())
        for cells in study.sheet.values():
            digest.update("\0".join([*cells, ""]).encode(errors="replace"))
        if libraries := draft.libraries_in_order:
            digest.update(np.array(libraries).tobytes())
        if positions := prepared.positions:
            digest.update(repr(positions.names).encode() + positions.on_one_line().tobytes())
        return cls(
            store=store,
            genes=draft.genes,
            study=study,
            present=moments.present,
            variance=moments.variance,
            digest=digest.hexdigest(),
            annotation=annotation,
            rare=rare,
            read_as=draft.read_as,
            values=str(prepared.verdict),
            preparation=draft.steps,
            unlogged=prepared.unlogged,
            embedding=draft.embedding if values.is_sparse else None,
            libraries=libraries,
            reference=draft.reference,
            positions=positions,
        )

    @property
    def samples(self) -> list[str]:
        return self.study.samples

    @property
    def sheet(self) -> Sheet:
        return self.study.sheet

    @property
    def lost_degrees(self) -> int:
        return self.study.lost_degrees

    @property
    def symbols(self) -> list[str]:
        """Empty if the input has none."""
        return self.annotation.get(symbol_column(self.annotation) or "", [])

    @property
    def depth(self) -> np.ndarray | None:
        """Each sample's number of reads or molecules, if the values were counts."""
        if isinstance(self.store, SparseStore):
            return self.store.totals
        return self.libraries.size if self.libraries else None

    @property
    def beyond_counting(self) -> np.ndarray:
        """The share of each gene's variance that is no noise of counting, at a usual dispersion."""
        reads = np.array(list(map(loose_number, self.annotation.get(MEAN_READS, ()))))
        if not len(reads):
            return np.ones(len(self.genes))
        return np.nan_to_num(reads / (reads + 1 / USUAL_DISPERSION), nan=1)

    @property
    def lost_share(self) -> float:
        """The share of the degrees of freedom that covariates took."""
        return self.lost_degrees / len(self.samples)

    @cached_property
    def labels(self) -> np.ndarray:
        """What a biologist calls each row: its symbol, or its id if it has none."""
        return np.array(list(map(gene_label, self.genes, self.symbols or self.genes)), object)

    @property
    def counting_noise(self) -> np.ndarray:
        """In each sample, the variance that counting adds to an `expression`, over its mean."""
        if isinstance(self.store, SparseStore):
            return 1 / self.store.depth
        return np.zeros(len(self.samples))

    def expression(self, stages: Stages) -> Values:
        """The values that sets of genes are measured in: those of the store, or counts over depth.

        The mean of those does not change with a cell's depth. That of their logarithm does, and
        would make a group of shallow cells differ in every set.
        """
        values = Values.of(stages, self.store.tiles())
        return values.changed(partial(_over_depth, self.store)) if values.is_sparse else values

    def names_of(self, rows: np.ndarray) -> GeneNames:
        """For finding a user's genes among these rows."""
        return GeneNames.of(self.genes, self.symbols, rows)

    def units(self, genes: np.ndarray, most: int = 256) -> list[list[np.ndarray]]:
        """These positions, once each, as at most `most` units of blocks. A block is one chunk's."""
        genes = np.flatnonzero(np.bincount(genes))
        chunk = genes // genes_per_block(len(self.samples))
        blocks = np.split(genes, np.flatnonzero(np.diff(chunk)) + 1)
        step = -(-len(blocks) // most)
        return [blocks[start : start + step] for start in range(0, len(blocks), step)]

    @cached_property
    def name_ranks(self) -> np.ndarray:
        """Each gene's place in the order of the names. A first layer comes before a second."""
        if self.layers:
            return np.concatenate([own.name_ranks + rows.start for _, rows, own in self.layers])
        ranks = np.empty(len(self.genes), int)
        ranks[sorted(range(len(ranks)), key=self.genes.__getitem__)] = np.arange(len(ranks))
        return ranks

    def by_name(self, genes: np.ndarray) -> np.ndarray:
        """These positions in the order of their names, which the input's order cannot change."""
        genes = np.asarray(genes, int)
        return genes[np.argsort(self.name_ranks[genes])]

    def spread_of(self, genes: np.ndarray, most: int) -> np.ndarray:
        """At most `most` of these positions, evenly spaced by name."""
        return self.by_name(genes)[:: -(-len(genes) // most)]


def _over_depth(store: Store, band: Array, tile: Tile) -> Array:
    assert isinstance(store, SparseStore)
    band.data /= store.depth[as_slice(tile.samples)].astype(band.dtype).take(band.indices)
    return band


def _as_analysed(counts: Values, relative_depth: np.ndarray) -> Values:
    def log(band: Array, tile: Tile) -> Array:
        band.data = logged(band.data, relative_depth[as_slice(tile.samples)].take(band.indices))
        return band

    return counts.changed(log)
