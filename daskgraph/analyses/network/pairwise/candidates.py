"""What the default rule found, and the network that it gives at an FDR."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from daskgraph.analyses.network.evidence import Evidence, cut_variables
from daskgraph.analyses.network.kernels.flips import Trials
from daskgraph.analyses.network.kernels.pairs import degree_ranks
from daskgraph.analyses.network.options import NetworkOptions
from daskgraph.analyses.network.pairwise.kernels.pair_tests import q_values_of_pairs
from daskgraph.analyses.network.self_check import check_sentence, check_statistics
from daskgraph.analyses.network.stored import Stored, array
from daskgraph.errors import counted
from daskgraph.results.edges import EdgeWriter
from daskgraph.results.findings import Findings, Variable


@dataclass(frozen=True)
class Candidates(Stored):
    """The pairs with a q-value below 1, and the trials of pairs on left-out samples."""

    node_gene: np.ndarray = array("node", "The position of a gene that was analysed.")
    pair_source: np.ndarray = array("pair", "The position of its first gene.")
    pair_target: np.ndarray = array("pair", "The position of its second gene.")
    pair_q_value: np.ndarray = array("pair", "From its test, before the check on left-out samples.")
    pair_p_value: np.ndarray = array("pair", "The one that its q-value comes from.")
    pair_correlation: np.ndarray = array("pair", "Partial, given one gene's neighbours.")
    pair_joint_correlation: np.ndarray = array("pair", "Partial, given both genes' neighbours.")
    pair_strength: np.ndarray = array("pair", "What edges are ranked by.")
    pair_selected: np.ndarray = array("pair byte", "A bit for each resample that selected it.")
    trial_q_value: np.ndarray = array("trial", "Of a pair tested without a third of the samples.")
    trial_strength: np.ndarray = array("trial", "Its strength.")
    trial_flipped: np.ndarray = array("trial", "Whether its sign flipped in that third.")

    def cut(
        self,
        options: NetworkOptions,
        n_samples: int,
        inflation: float,
        names: Sequence[str],
        writer: EdgeWriter,
    ) -> Findings:
        trials = Trials(self.trial_q_value, self.trial_strength, self.trial_flipped)
        least = trials.least_strength(options.fdr)
        q = self._q_values(least)
        pairs = np.flatnonzero(q <= options.fdr)
        pairs = pairs[np.argsort(-self.pair_strength[pairs], kind="stable")]
        ends = np.array([self.pair_source[pairs], self.pair_target[pairs]])
        selected = np.unpackbits(self.pair_selected[pairs], axis=1, count=options.resamples) > 0
        columns = {
            "frequency": selected.mean(axis=1),
            "q_value": q[pairs],
            "partial_correlation": self.pair_correlation[pairs],
            "p_value": self.pair_p_value[pairs],
            "strength": self.pair_strength[pairs],
        }
        writer.write(0, ends[0], ends[1], columns)

        kept = (trials.q_value <= options.fdr) & (trials.strength >= least)
        statistics = dict.fromkeys(["penalty", "weakness", "cutoff", "estimated_fdr"])
        if len(pairs):
            weakest = np.abs(columns["partial_correlation"]).min()
            statistics = {
                "penalty": float(f"{2 * (n_samples - 1) * weakest:.3g}"),
                "weakness": 1.0,
                "cutoff": float(columns["frequency"].min()),
                "estimated_fdr": float(q[pairs].max()),
            }
        statistics |= check_statistics(trials.flipped[kept]) | {
            "setting": 0,
            "inflation": round(inflation, 3),
            "pairs_tested": len(self.node_gene) * (len(self.node_gene) - 1) // 2,
            "n_experiments": n_samples,
            "removed_by_check": int((self.pair_q_value <= options.fdr).sum()) - len(pairs),
        }
        genes = self._hubs(ends, selected, len(names))
        variables = self._as_one_setting(options, statistics, genes) | self.variables()
        variables["trial_kept"] = Variable(("trial",), kept, "Whether it was an edge.")
        headline = _headline(options, statistics, genes["degree"], q)
        return Findings(headline, statistics, genes, variables, "strength", names)

    def _q_values(self, least_strength: float) -> np.ndarray:
        """Pairs that the check leaves out count as p = 1, so they help no other pair to pass."""
        if not least_strength:
            return self.pair_q_value
        p_values = np.where(self.pair_strength >= least_strength, self.pair_p_value, 1)
        return np.maximum(self.pair_q_value, q_values_of_pairs(p_values, len(self.node_gene)))

    def _as_one_setting(
        self, options: NetworkOptions, statistics: dict[str, Any], genes: dict[str, np.ndarray]
    ) -> dict[str, Variable]:
        """The arrays that the other rules write too. No null is fitted to the counts here."""
        counts = np.unpackbits(self.pair_selected, axis=1).sum(axis=1, dtype=np.int32)
        histogram = np.bincount(counts, minlength=options.resamples + 1)
        evidence = Evidence(
            penalty=np.array([statistics["penalty"] or np.nan]),
            weakness=np.ones(1),
            eligible=np.ones(1, bool),
            mean_union=np.array([counts.sum() / options.resamples]),
            histogram=histogram[None],
            rank_mean=genes["hub_rank"][None],
            rank_sd=genes["hub_rank_sd"][None],
            pair_setting=np.zeros_like(counts),
            pair_source=self.pair_source,
            pair_target=self.pair_target,
            pair_count=counts,
            pair_correlation=self.pair_correlation,
        )
        true_edges = genes["degree"].sum() / 2 * (1 - (statistics["estimated_fdr"] or 0))
        unfitted = np.full(len(histogram), np.nan)
        return evidence.variables() | cut_variables([true_edges], histogram, unfitted, unfitted)

    def _hubs(self, ends: np.ndarray, selected: np.ndarray, n_rows: int) -> dict[str, np.ndarray]:
        """In each resample, a gene's degree counts the network's edges that were selected."""
        sums = np.zeros((2, len(self.node_gene)))
        for edges in selected.T:
            degree = np.bincount(ends[:, edges].ravel(), minlength=n_rows)
            rank = degree_ranks(degree[self.node_gene])
            sums += rank, rank**2
        resamples, ranks = selected.shape[1], np.full((2, n_rows), np.nan)
        mean, square = sums / resamples
        variance = (square - mean**2).clip(0) * resamples / (resamples - 1)
        ranks[:, self.node_gene] = mean, np.sqrt(variance)
        degree = np.bincount(ends.ravel(), minlength=n_rows)
        return {"degree": degree, "hub_rank": ranks[0], "hub_rank_sd": ranks[1]}


def _headline(
    options: NetworkOptions, statistics: dict[str, Any], degree: np.ndarray, q: np.ndarray
) -> list[str]:
    if not degree.any() and (removed := statistics["removed_by_check"]):
        return [
            f"The network is empty: {counted(removed, 'pair')} passed the test, but pairs like "
            "them changed their signs too often in samples that were left out.",
            "If some samples belong together, name them with --subject or --experiment.",
        ]
    if not degree.any():
        lowest = f"; the lowest q-value is {q.min():.2g}" if len(q) else ""
        return [
            f"The network is empty: no pair passes its test at an FDR of {options.fdr:g}{lowest}.",
            "Try more samples, fewer genes (--top-variable), or `daskgraph screen`.",
        ]
    lines = [
        f"The network has {counted(degree.sum() // 2, 'edge')} among "
        f"{counted(int((degree > 0).sum()), 'gene')}, at an FDR of {options.fdr:g}.",
        check_sentence(statistics),
    ]
    if removed := statistics["removed_by_check"]:
        lines.append(
            f"{counted(removed, 'weaker pair')} passed the test too, but were left out because "
            "pairs like them changed their signs too often."
        )
    return lines
