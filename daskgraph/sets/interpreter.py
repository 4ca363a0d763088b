"""From an analysis's sets of genes to the tables and sentences that say what they do."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, zip_longest

import numpy as np
from scipy import sparse

from daskgraph.io.stream import gene_label
from daskgraph.jobs.run import Run
from daskgraph.prepare.checks.spikes import NOBODY
from daskgraph.prepare.matrix import Matrix
from daskgraph.results.findings import Findings, Variable
from daskgraph.sets import cohorts
from daskgraph.sets.activity import GeneSet, activities_and_model, gene_correlations, weight_matrix
from daskgraph.sets.arrays import figure_spacing, heat_map_variables, study_variables
from daskgraph.sets.choosing import Traits, choose_traits
from daskgraph.sets.credit import (
    REPORTED_FDR,
    credited_rows,
    first_rows,
    levels_of_by,
    shares_beyond_chance,
)
from daskgraph.sets.enrichment import KnownSets
from daskgraph.sets.expression import Expression, expression_for
from daskgraph.sets.gene_tables import (
    Collection,
    GeneList,
    gene_enrichment,
    gene_lists,
    gene_names,
    gene_tables,
)
from daskgraph.sets.genes import gene_results
from daskgraph.sets.headline import headline, leading_rows
from daskgraph.sets.layers import Part, joined, parts_of
from daskgraph.sets.options import InterpretationOptions
from daskgraph.sets.technical import technical_columns_of
from daskgraph.sets.testing import Activities, Table, set_tables
from daskgraph.statistics.fdr import q_values
from daskgraph.statistics.outliers import carriers
from daskgraph.study.sheets.survival import SURVIVAL

HUBS = 5


@dataclass(frozen=True)
class Interpreter:
    """Made before the search, so that a mistake in the options costs no time."""

    run: Run
    genes: np.ndarray
    traits: Traits
    parts: list[Part]
    options: InterpretationOptions

    @classmethod
    def prepare(
        cls,
        run: Run,
        options: InterpretationOptions,
        genes: np.ndarray,
        used: Mapping[str, str] | None = None,
    ) -> "Interpreter":
        """For sets among these `genes`. `used` is as for `choose_traits`."""
        traits = choose_traits(run, options, used or {})
        genes = np.sort(genes)
        return cls(run, genes, traits, parts_of(run, genes, options.gene_sets), options)

    def interpret(
        self,
        findings: Findings,
        kind: str,
        sets: Sequence[GeneSet],
        nuisance: np.ndarray | None = None,
    ) -> Findings:
        """The findings with the interpretation added. The sets are numbered from 1.

        `kind` is what one set is called. If the findings have a table named by its plural, with a
        row for each set, that table is widened. Its column `name`, if it has one, names the
        sets in every table. A `nuisance` has a value for each sample, which
        the activities may follow only because of how the sets were chosen.
        """
        run, matrix, traits = self.run, self.run.matrix, self.traits.tested
        numbers = np.arange(len(sets)) + 1
        activity, model = activities_and_model(run, sets)
        correlation = gene_correlations(run, activity)
        members, positions = _members(matrix, kind, sets, correlation)
        overview = findings.tables.get(f"{kind}s", {}) | _overview(run, kind, members, activity)
        overview |= technical_columns_of(run, sets, activity)
        names = overview.get("name", [f"{kind}_{number}" for number in numbers])
        tables = {
            f"{kind}s": overview,
            "members": members,
            "activities": {"sample": matrix.samples} | dict(zip(names, activity, strict=True)),
        }
        leading: list[int] = []
        lists: list[GeneList] = []
        if traits:
            of_traits, lists = self._tests(kind, sets, activity, nuisance)
            tables |= of_traits
        if run.study.cohort and sets:
            self._add_cohorts(tables, kind, sets, activity)
        if traits:
            leading = self._add_top_traits(tables, kind, lists, positions)
        annotated = [(part, part.known) for part in self.parts if part.known]
        if annotated:
            tables["enrichment"] = joined(
                [
                    (part, known.table(kind, list(map(part.share_of, sets))))
                    for part, known in annotated
                ]
            )
            overview |= _top_gene_sets(tables["enrichment"], kind, numbers)

        if "name" in overview:
            tables = {title: _with_names(own, kind, names) for title, own in tables.items()}

        named = [
            {"set": int(tables["traits"][kind][row])}
            | {name: tables["traits"][name][row] for name in traits[0].about}
            for row in leading
        ]
        no_genes = len(findings.nodes or matrix.genes) - len(matrix.genes)
        correlation = np.pad(correlation, [(0, 0), (0, no_genes)], constant_values=np.nan)
        variables = {
            "sample": Variable(("sample",), matrix.samples, "Its name."),
            "set": Variable(("set",), numbers, f"The number of a {kind}."),
            "set_correlation": Variable(
                ("set", "gene"), correlation, "Of the gene with the set's activity."
            ),
        }
        variables |= model.variables() if model else {}
        variables |= study_variables(run, traits, self.options.by)
        variables |= heat_map_variables(
            run, kind, members, positions, [row["set"] for row in named]
        )
        are_counts = run.cells or self.parts[0].run.matrix.libraries
        facts = {
            "set_kind": kind,
            "traits": self.traits.names,
            "skipped_traits": self.traits.skipped,
            "gene_test": "limma-voom" if are_counts else "limma-trend",
            "gaps_tested": any(genes.results.found.by_gaps.any() for genes in lists),
            "leading_findings": named,
            "figure_spacing": figure_spacing(run),
        }
        lines = headline(kind, tables, traits, leading)
        lines += [part.said(known.assumptions()) for part, known in annotated]
        return replace(
            findings,
            headline=findings.headline + lines,
            statistics=findings.statistics | facts,
            variables=findings.variables | variables,
            tables=findings.tables | tables,
        )

    def _tests(
        self, kind: str, sets: Sequence[GeneSet], activity: np.ndarray, nuisance: np.ndarray | None
    ) -> tuple[dict[str, Table], list[GeneList]]:
        """Of the sets, and of single genes."""
        lists, rankings = [], []
        for part in self.parts:
            expression, of_part, ranking = self._gene_tests(part, sets)
            lists += [genes.shifted(part.rows.start) for genes in of_part]
            if ranking:
                rankings.append((part, ranking))
        # Only sums of cells hold activities, and cells come as one part.
        tested = Activities(activity, nuisance, expression if self.run.study.subject else None)
        tables = set_tables(kind, np.arange(len(sets)) + 1, tested, self.traits.tested)
        tables |= gene_tables(self.run.matrix, lists)
        if rankings:
            tables["gene_enrichment"] = joined(rankings, "sharper_p_value")
        return tables, lists

    def _gene_tests(
        self, part: Part, sets: Sequence[GeneSet]
    ) -> tuple[dict[bytes, Expression], list[GeneList], Table | None]:
        """Even of genes with too many gaps for the search, and of known sets in their ranking."""
        run, matrix, traits = part.run, part.run.matrix, self.traits
        gapped = (matrix.present < len(matrix.samples)) & (matrix.variance > 0) & ~matrix.rare
        genes = np.union1d(part.genes, np.flatnonzero(gapped))
        tests = [test for trait in traits.of_genes for test in trait.gene_tests]
        summed = [test for trait in traits.of_genes for test in trait.tests] if run.cells else tests
        weights = weight_matrix(list(map(part.share_of, sets)), len(matrix.genes))
        expression = expression_for(run, summed, genes, weights, self.options.by, part.label)
        known = self._collection(part, genes)
        results = gene_results(run, tests, expression, known.members if known else None, part.label)
        lists = gene_lists(traits.of_genes, results)
        return expression, lists, gene_enrichment(matrix, lists, known) if known else None

    def _collection(self, part: Part, genes: np.ndarray) -> Collection | None:
        """The known sets among these genes. Each probe of a symbol is a member."""
        if (known := part.known) is None:
            return None
        if len(genes) > len(part.genes):
            known = KnownSets.match(
                replace(part.run, warn=lambda _: None), self.options.gene_sets, genes
            )
        shape = len(known.names), len(known.gene_of)
        rows = sparse.csr_array(
            (np.ones(len(genes), np.float32), (known.gene_of[genes], genes)), shape
        )
        names = known.set_names[known.tested]
        descriptions = np.array([known.descriptions.get(name, "") for name in names], object)
        return Collection(names, descriptions, known.members[known.tested] @ rows)

    def _add_top_traits(
        self, tables: dict[str, Table], kind: str, lists: Sequence[GeneList], positions: np.ndarray
    ) -> list[int]:
        """Returns the rows of the table `traits` that the headline names."""
        tests, overview, members = tables["traits"], tables[f"{kind}s"], tables["members"]
        matrix, traits, by = self.run.matrix, self.traits.tested, levels_of_by(tests)
        credited = credited_rows(tests, kind, traits, matrix.sheet)
        best = first_rows(credited, tests[kind])
        top = [tests["trait"][best[number]] if number in best else "" for number in overview[kind]]
        overview["top_trait"] = top
        if self.options.by:
            overview["top_by"] = [
                by[best[number]] if number in best else "" for number in overview[kind]
            ]

        members["trait_estimate"] = np.full(len(positions), np.nan)
        for number, row in best.items():
            estimates, in_set = np.full(len(matrix.genes), np.nan), members[kind] == number
            for trait, contrast, results, _ in lists:
                if not contrast and (trait.name, trait.by) == (tests["trait"][row], by[row]):
                    estimates[results.genes] = results.found.estimate
            members["trait_estimate"][in_set] = estimates[positions[in_set]]

        # A set leads with the trait that it is credited to, or with survival.
        rows = [
            row for row in credited if tests["trait"][row] in (top[tests[kind][row] - 1], SURVIVAL)
        ]
        stability = overview.get("stability", np.ones(len(top)))[tests[kind] - 1]
        worth = shares_beyond_chance(tests, traits) * (1 + stability)
        is_technical = np.array(overview["technical"], bool)[tests[kind] - 1]
        telling = [row for row in rows if not is_technical[row]]
        return leading_rows(tests, kind, telling or rows, worth)

    def _add_cohorts(
        self, tables: dict[str, Table], kind: str, sets: Sequence[GeneSet], activity: np.ndarray
    ) -> None:
        run, overview = self.run, tables[f"{kind}s"]
        tables["preservation"] = cohorts.preservation_table(run, kind, sets, self.genes)
        preserved = tables["preservation"]["preserved"].reshape(len(sets), -1)
        names = np.array(run.study.cohort_names)
        overview["shared"] = preserved.all(axis=1)
        overview["preserved_in"] = [", ".join(names[own]) for own in preserved]
        by_cohort, disagreement = cohorts.traits_by_cohort(run, kind, activity, self.traits.tested)
        if by_cohort:
            tables["cohort_traits"], tests = by_cohort, tables["traits"]
            rows = zip(tests["trait"], levels_of_by(tests), tests[kind], strict=True)
            p = np.array([disagreement[trait, by][number - 1] for trait, by, number in rows])
            tests |= {"disagreement_p_value": p, "disagreement_q_value": q_values(p)}


def _with_names(table: Table, kind: str, names: Sequence[str]) -> Table:
    if kind not in table:
        return table
    return {kind: table[kind], "name": np.array(names, object)[table[kind] - 1]} | table


def _overview(run: Run, kind: str, members: Table, activity: np.ndarray) -> Table:
    """No cell is named as a carrier: a few that stand out together are a rare type."""
    far = [np.empty(0, int) if run.cells else carriers(row) for row in activity]
    numbers = np.arange(len(activity)) + 1
    rows = [np.flatnonzero(members[kind] == number) for number in numbers]
    return {
        kind: numbers,
        "size": np.array(list(map(len, rows)), int),
        "hubs": [_hubs(members, own) for own in rows],
        "carried_by": [
            ", ".join(run.matrix.samples[sample] for sample in samples) or NOBODY for samples in far
        ],
    }


def _top_gene_sets(enrichment: Table, kind: str, numbers: np.ndarray) -> Table:
    significant = np.flatnonzero(enrichment["q_value"] <= REPORTED_FDR).tolist()
    best = first_rows(significant, enrichment[kind])
    columns = {
        "top_gene_set": "gene_set",
        "top_gene_set_description": "description",
        "top_gene_set_direction": "direction",
    }
    return {
        name: [enrichment[column][best[number]] if number in best else "" for number in numbers]
        for name, column in columns.items()
    }


def _hubs(members: Table, rows: np.ndarray) -> str:
    """The first few of these members, once each. Those with a symbol go before bare ids.

    Two layers take turns, or neighbouring markers would be all that is named.
    """
    if "layer" not in members:
        return ", ".join(_leading(members, rows))
    layers = np.asarray(members["layer"])[rows]
    turns = zip_longest(
        *(_leading(members, rows[layers == name]) for name in dict.fromkeys(layers))
    )
    return ", ".join([*dict.fromkeys(filter(None, chain.from_iterable(turns)))][:HUBS])


def _leading(members: Table, rows: np.ndarray) -> list[str]:
    symbols = members["symbol" if "symbol" in members else "gene"]
    hubs: dict[str, str] = {}
    for row in sorted(rows[: 3 * HUBS], key=lambda row: not symbols[row]):
        label = gene_label(members["gene"][row], symbols[row])
        name = label.partition(";")[0]  # of a group of proteins
        hubs.setdefault(name, f"{name} (−)" if members["correlation"][row] < 0 else name)
    return list(hubs.values())[:HUBS]


def _members(
    matrix: Matrix, kind: str, sets: Sequence[GeneSet], correlation: np.ndarray
) -> tuple[Table, np.ndarray]:
    """A row for each gene of each set, and that gene's position in the matrix.

    Hubs come first: those that follow the set's activity most closely.
    """
    sizes = np.array([len(found.genes) for found in sets], int)
    index = np.repeat(np.arange(len(sets)), sizes)
    genes = np.concatenate([index[:0], *(found.genes for found in sets)])
    table = {kind: index + 1, **gene_names(matrix, genes)}
    table["weight"] = np.concatenate([np.empty(0), *(found.weights for found in sets)])
    stability = [found.stability for found in sets if found.stability is not None]
    if len(stability) == len(sets):
        table["stability"] = np.concatenate([np.empty(0), *stability])
    table["correlation"] = correlation[index, genes].astype(float).round(6)
    order = np.lexsort((table["gene"], -np.abs(table["correlation"]), index))
    hub_rank = np.arange(len(genes)) - np.repeat(np.cumsum(sizes) - sizes, sizes) + 1
    table = {name: column[order] for name, column in table.items()}
    return table | {"hub_rank": hub_rank}, genes[order]
