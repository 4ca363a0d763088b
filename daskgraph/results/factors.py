"""What a result says of the hidden factors that preparation removed."""

from dataclasses import replace

import numpy as np

from daskgraph.errors import counted
from daskgraph.prepare.checks.factors import LEAST_EXPLAINED, explained_by_columns
from daskgraph.prepare.matrix import Matrix
from daskgraph.results.findings import Findings, Variable, table_of
from daskgraph.results.result import Result

NAME = "hidden_factors"  # of the table, and of their number in the summary

_COLUMNS = {"factor": int, "variance_share": float, "breadth": int, "follows": str}
_COLUMNS |= {"explained": float}
_SCORES = "hidden_factor_score"


def with_factors(findings: Findings, matrix: Matrix) -> Findings:
    removed = matrix.study.declared.hidden_factors
    facts = {name: own for name, own in removed.items() if name in matrix.sheet}
    scores = np.array([[float(cell or 0) for cell in matrix.sheet[name]] for name in facts])
    traits = [name for name in matrix.sheet if name not in facts]
    explained = explained_by_columns(scores, matrix.study, traits) if facts else {}
    rows = []
    for index, own in enumerate(facts.values()):
        shares = {name: float(shares[index]) for name, shares in explained.items()}
        followed = [name for name, share in shares.items() if share >= LEAST_EXPLAINED]
        followed.sort(key=shares.__getitem__, reverse=True)
        most = shares[followed[0]] if followed else np.nan
        rows.append((index + 1, own["share"], own["genes"], ", ".join(followed), most))
    return _added(findings, table_of(_COLUMNS, rows), scores)


def with_factors_of(findings: Findings, earlier: Result) -> Findings:
    """For findings that were drawn from an earlier result."""
    if NAME not in earlier.tables:
        return findings
    table = table_of(_COLUMNS, list(earlier.tables[NAME].itertuples(index=False)))
    return _added(findings, table, earlier.dataset[_SCORES].values)


def _added(findings: Findings, table: dict[str, np.ndarray], scores: np.ndarray) -> Findings:
    findings = replace(findings, statistics=findings.statistics | {NAME: len(scores)})
    if not len(scores):
        return findings
    variable = Variable(("hidden_factor", "sample"), scores, "The sample's score, in SDs.")
    return replace(
        findings,
        headline=[*findings.headline, _sentence(table)],
        tables=findings.tables | {NAME: table},
        variables=findings.variables | {_SCORES: variable},
    )


def _sentence(table: dict[str, np.ndarray]) -> str:
    count = len(table["factor"])
    sentence = (
        f"{counted(count, 'hidden factor')}, with {table['variance_share'].sum():.0%} of the "
        f"variance, {'was' if count == 1 else 'were'} removed first"
    )
    followed = [
        f"factor {number} follows {names}"
        for number, names in zip(table["factor"], table["follows"], strict=True)
        if names
    ]
    if followed:
        sentence += f": {'; '.join(followed)}"
    return f"{sentence}. --hidden-factors 0 removes none."
