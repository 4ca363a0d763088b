"""The modules so far, as each round adds its clusters to them."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import sparse

from daskgraph.analyses.modules.kernels import completion
from daskgraph.analyses.modules.options import CLUSTER_LIMIT


class Module(NamedTuple):
    """`genes` are rows of the analysed genes. It has the largest p-value of its first clusters."""

    genes: np.ndarray
    p_value: float
    rounds: tuple[int, ...]


@dataclass(frozen=True)
class Growth:
    """`rows` are the analysed genes' unit rows. A module has fewer genes than `limit`."""

    rows: np.ndarray
    limit: float
    _eigengenes: dict[bytes, np.ndarray] = field(default_factory=dict)
    _verdicts: dict[tuple[bytes, bytes], bool] = field(default_factory=dict)

    def cores(self, clusters: list[np.ndarray]) -> list[np.ndarray]:
        """The coherent pieces of the clusters. Of a large one, only the core goes on."""
        pieces = [
            genes[piece]
            for genes in clusters
            for piece in completion.related_pieces(self.rows[genes])
        ]
        return [self._core_of(genes) for genes in pieces]

    def to_test(self, core: np.ndarray, free: np.ndarray, factor: sparse.csr_array) -> np.ndarray:
        """The cluster itself or, if it would grow into a large module, the core of that module.

        Sparse CCA cuts a large and loose module into pieces, each no more coherent than some few
        genes are by chance. The evidence for such a module is in the number of its genes.
        """
        (module,) = self.grown([Module(core, np.nan, ())], free, factor)
        return self._core_of(module.genes) if len(module.genes) >= CLUSTER_LIMIT else core

    def joined(self, modules: list[Module]) -> list[Module]:
        """Join those that are parts of one small module.

        Large ones would link up in chains, and so would small pieces of them.
        """
        wholes: list[Module] = []
        for part in modules:
            for index, whole in enumerate(wholes):
                if self._belong_together(whole.genes, part.genes):
                    genes = np.union1d(whole.genes, part.genes)
                    rounds = tuple(sorted({*whole.rounds, *part.rounds}))
                    wholes[index] = Module(genes, max(whole.p_value, part.p_value), rounds)
                    break
            else:
                wholes.append(part)
        return wholes

    def grown(
        self, cores: list[Module], free: np.ndarray, factor: sparse.csr_array
    ) -> list[Module]:
        """Give each `free` gene to the core that it is tied to most, if any."""
        if not cores:
            return []
        ties = completion.attraction(self.rows, [core.genes for core in cores], factor, free)
        ties[:, np.concatenate([core.genes for core in cores])] = 0
        ties *= np.arange(len(cores))[:, None] == ties.argmax(axis=0)
        return [
            self._with(core, np.flatnonzero(tie), tie[tie > 0])
            for core, tie in zip(cores, ties, strict=True)
        ]

    def merged(self, modules: list[Module]) -> list[Module]:
        """Fold each near copy into the module before it. Its genes that do not fit are dropped."""
        modules = list(modules)
        eigengenes = [self._eigengene(module.genes) for module in modules]
        while modules and (pair := completion.near_copies(np.array(eigengenes))):
            earlier, copy = pair[0], modules.pop(pair[1])
            del eigengenes[pair[1]]
            ties = np.abs(self.rows[copy.genes] @ eigengenes[earlier])
            fits = ties > completion.WEAKEST_MEMBER
            grown = self._with(modules[earlier], copy.genes[fits], ties[fits])
            modules[earlier] = grown._replace(rounds=tuple(sorted({*grown.rounds, *copy.rounds})))
            eigengenes[earlier] = self._eigengene(grown.genes)
        return modules

    def settled(self, modules: list[Module]) -> list[Module]:
        """Move each placed gene to the module that it follows best, as k-means does.

        A module takes its genes before those of later rounds are known, and by a core's eigengene.
        """
        if len(modules) < 2:
            return modules
        genes = np.concatenate([module.genes for module in modules])
        labels = np.repeat(np.arange(len(modules)), [len(module.genes) for module in modules])
        labels = completion.reassigned(self.rows[genes], labels, self.limit)
        return [
            module._replace(genes=np.sort(genes[labels == label]))
            for label, module in enumerate(modules)
        ]

    def _belong_together(self, a: np.ndarray, b: np.ndarray) -> bool:
        """Kept, since each round compares all modules again."""
        limit = min(CLUSTER_LIMIT, self.limit)
        if max(len(a), len(b)) >= limit:
            return False
        if (key := (a.tobytes(), b.tobytes())) not in self._verdicts:
            eigengenes = self._eigengene(a), self._eigengene(b)
            self._verdicts[key] = (
                completion.are_related(self.rows[a], self.rows[b], eigengenes)
                and len(np.union1d(a, b)) < limit
                and all(completion.followers(self.rows, part) < CLUSTER_LIMIT for part in (a, b))
            )
        return self._verdicts[key]

    def _core_of(self, genes: np.ndarray) -> np.ndarray:
        return genes[completion.core_of(self.rows[genes], CLUSTER_LIMIT - 1)]

    def _eigengene(self, genes: np.ndarray) -> np.ndarray:
        if (key := genes.tobytes()) not in self._eigengenes:
            self._eigengenes[key] = completion.eigengene(self.rows[genes])
        return self._eigengenes[key]

    def _with(self, module: Module, genes: np.ndarray, ties: np.ndarray) -> Module:
        """The module with those of `genes` that it has room for, the most closely tied first."""
        room = int(np.clip(self.limit - 1 - len(module.genes), 0, len(genes)))
        added = genes[np.argsort(-ties, kind="stable")[:room]]
        return module._replace(genes=np.union1d(module.genes, added))
