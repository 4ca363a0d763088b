"""A result as its page may show it. The page is drawn from this, and never from the result.

Values of the sheet are withheld by the rules of `privacy`. Only flagged samples keep their names,
and all samples are shuffled, so that no order of rows or points leads back to the input's.
"""

import re
import tomllib
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from daskgraph.errors import counted
from daskgraph.prepare.checks.spikes import NOBODY
from daskgraph.report import privacy
from daskgraph.report.privacy import WITHHELD, Aliases
from daskgraph.results.result import Result

if TYPE_CHECKING:
    import xarray as xr

_OF_FLAGGED_SAMPLES = re.compile(
    r"(In [^:]+: )?"  # which names the layer
    r"[\d,]+ samples? (is|are) (empty|duplicated|unlike a measurement|probably contam|outlying)"
)
_DROPPING = re.compile(r"--drop-samples[ =].*?(?= --(?!drop-samples)|$)", re.DOTALL)
_CONDITION = re.compile(r"(.+?)(\s*(?:!=|<=|>=|==?|<|>))", re.DOTALL)
_LABELS_OF_TRAITS = ("level", "against", "contrast", "missing_in")
_LABELS_OF_GROUPS = ("group", "x", "y", "direction")
_LABELS_OF_COHORTS = ("cohort", "preserved_in")
_LABELS_OF_BY = ("by", "top_by")
_SAMPLE_DIMENSIONS = ("sample", "drawn_sample", "experiment")


def sendable(result: Result) -> Result:
    """With no sheet there is nothing to withhold, and no trait to join a name to."""
    return Sendable(result) if privacy.has_sheet(result.summary) else result


def job_of(result: Result) -> str:
    """The text of job.toml, without the names that the options pick samples by."""
    import tomli_w

    text = (result.path / "job.toml").read_text(encoding="utf-8")
    if not isinstance(result, Sendable):
        return text
    job = tomllib.loads(text)
    if (shown := result.options(job)) == job:
        return text
    return f"# The result's job.toml has what stands here as {WITHHELD}\n" + tomli_w.dumps(shown)


def rows_of(result: Result, rows: pd.DataFrame) -> pd.DataFrame:
    """For edges that were read from the result's files."""
    return result.rows(rows) if isinstance(result, Sendable) else rows


class Sendable(Result):
    """Each part is made when it is first asked for, since most pages need no arrays."""

    def __init__(self, whole: Result) -> None:
        self._whole = whole
        self._shown = privacy.shown_columns(whole)
        self._quotable = privacy.quotable_names(whole, self._shown)
        self._group = whole.summary["parameters"].get("group")
        self._by = whole.summary["parameters"].get("by")
        self._cohort = whole.summary.get("study", {}).get("cohort")
        self._aliases = {
            column: Aliases(column, values, self._quotable)
            for column, values in self._personal_values().items()
        }
        super().__init__(whole.path, self._summary())

    def _file(self, name: str) -> Path:
        return self._whole._file(name)

    @cached_property
    def genes(self) -> pd.DataFrame:
        return self.rows(self._whole.genes)

    @cached_property
    def edges(self) -> pd.DataFrame:
        return self.rows(self._whole.edges)

    @cached_property
    def _strongest(self) -> pd.DataFrame:
        return self.rows(self._whole._strongest)

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {name: self.rows(rows) for name, rows in self._whole.tables.items()}
        if "sheet" in tables:
            tables["sheet"] = pd.DataFrame(self._sheet(privacy.sheet_rows(self._whole)))
        if (advice := tables.get("recommended")) is not None:
            tables["recommended"] = advice.map(self._message)
        if (samples := tables.get("sample_quality")) is not None:
            tables["sample_quality"] = self._shuffled(self._only_flagged_named(samples))
        if (activities := tables.get("activities")) is not None:
            drawn = activities.iloc[:: self._whole.summary.get("figure_spacing", 1)]
            tables["activities"] = self._shuffled(drawn.assign(sample=""))
        return tables

    @cached_property
    def dataset(self) -> "xr.Dataset":
        arrays = self._whole.dataset.copy(deep=False)
        for name, columns in (("trait_value", "trait"), ("cell", "column")):
            if name in arrays:
                rows = zip(arrays[columns].values.tolist(), arrays[name].values, strict=True)
                cells = [self._cells(column, row.tolist()) for column, row in rows]
                arrays[name] = arrays[name].dims, np.array(cells, object)
        if "sample_group" in arrays:
            groups = self._cells(self._group, arrays["sample_group"].values.tolist())
            arrays["sample_group"] = "sample", np.array(groups, object)
        if "by_value" in arrays:
            levels = self._cells(self._by, arrays["by_value"].values.tolist())
            arrays["by_value"] = arrays["by_value"].dims, np.array(levels, object)
        orders = {
            name: self._order(size)
            for name, size in arrays.sizes.items()
            if name in _SAMPLE_DIMENSIONS
        }
        if "tree" in arrays:
            arrays["tree"] = (
                arrays["tree"].dims,
                _relabelled(arrays["tree"].values, orders["sample"]),
            )
        nameless = {name: [""] * len(order) for name, order in orders.items()}
        return arrays.isel(orders).assign_coords(nameless)

    def rows(self, table: pd.DataFrame) -> pd.DataFrame:
        """Any table, with aliases for people, and with counts for the samples that carry a row."""
        table = table.copy(deep=False)
        if "carried_by" in table:
            counts = {names: _counted_samples(names) for names in table["carried_by"].unique()}
            table["carried_by"] = table["carried_by"].map(counts)
        for column, aliases in self._aliases.items():
            for label in table.columns.intersection(_LABELS_OF_TRAITS if "trait" in table else []):
                traits = [
                    name for name in table.trait.unique() if column in (name, *name.split(":"))
                ]
                renamed = table[label].map({t: aliases.in_label(t) for t in table[label].unique()})
                table[label] = renamed.where(table.trait.isin(traits), table[label])
            if column == self._cohort:
                for label in table.columns.intersection(_LABELS_OF_COHORTS):
                    table[label] = table[label].map(aliases.in_label)
            if column == self._by:
                for label in table.columns.intersection(_LABELS_OF_BY):
                    table[label] = table[label].map(
                        {by: aliases.in_label(by) for by in table[label].unique()}
                    )
            if column == self._group:
                for label in table.columns.intersection(_LABELS_OF_GROUPS):
                    table[label] = table[label].map(aliases.in_label)
                table.columns = [_heading(name, aliases) for name in table.columns]
        if "donor" in table:
            table["donor"] = table["donor"].map(self._aliases["donor"].in_label)
        return table

    def options(self, options: dict[str, Any]) -> dict[str, Any]:
        """Those of a summary or of a job file."""
        shown = dict(options)
        for name in ("keep_samples", "drop_samples"):
            if options.get(name) and not _is_no_list_of_names(options[name]):
                shown[name] = WITHHELD
        if where := options.get("where"):
            shown["where"] = self._conditions(where)
        controls = self._whole.summary.get("study", {}).get("control", {})
        if options.get("control") and not self._shown.issuperset(controls):
            shown["control"] = [
                f"{column}={level if column in self._shown else WITHHELD}"
                for column, level in controls.items()
            ]
        if aliases := self._aliases.get(self._group):
            if options.get("contrast"):
                shown["contrast"] = list(map(aliases.in_label, options["contrast"]))
            if options.get("reference") is not None:
                shown["reference"] = WITHHELD
        return shown

    def _personal_values(self) -> dict[str, list[str]]:
        """Of the columns that name people, and that the analysis made a part of its result."""
        whole, summary = self._whole, self._whole.summary
        values: dict[str, list[str]] = {}
        if summary.get("traits") or "sample_quality" in summary["tables"]:
            arrays = whole.dataset
            for name, columns in (("trait_value", "trait"), ("cell", "column")):
                for index, column in enumerate(arrays[columns].values if name in arrays else ()):
                    if privacy.is_personal(whole, column):
                        values[str(column)] = list(map(_label, arrays[name].values[index]))
        for table in whole.tables.values():
            for trait in table.trait.unique() if {"trait", "level"} <= set(table) else ():
                if trait not in values and privacy.is_personal(whole, trait):
                    sides = table[table.trait == trait].filter(["level", "against"])
                    values[trait] = sides.to_numpy().ravel().tolist()
        if self._group and privacy.is_personal(whole, self._group):
            values.setdefault(self._group, []).extend(summary.get("groups", ()))
        if self._cohort and privacy.is_personal(whole, self._cohort):
            cohorts = whole.tables.get("preservation", {}).get("cohort", ())
            values.setdefault(self._cohort, []).extend(cohorts)
        if self._by and privacy.is_personal(whole, self._by):
            values.setdefault(self._by, []).extend(whole.tables.get("traits", {}).get("by", ()))
        if "donors" in summary["tables"]:
            values.setdefault("donor", []).extend(whole.tables["donors"].donor)
        return values

    def _summary(self) -> dict[str, Any]:
        summary = self._whole.summary
        shown = {
            "headline": list(map(self._message, summary["headline"])),
            "warnings": list(map(self._message, summary["warnings"])),
            "parameters": self.options(summary["parameters"]),
            "sheet": self._sheet(summary.get("sheet", [])),
            "figure_spacing": 1,
        }
        if self._by and "leading_findings" in summary:
            shown["leading_findings"] = [
                finding | {"by": self._label_in(self._by, finding["by"])}
                for finding in summary["leading_findings"]
            ]
        if "study" in summary:
            shown["study"] = self._study(summary["study"])
        if "groups" in summary and (aliases := self._aliases.get(self._group)):
            shown["groups"] = {
                aliases.in_label(level): size for level, size in summary["groups"].items()
            }
        return summary | shown

    def _study(self, study: dict[str, Any]) -> dict[str, Any]:
        """Levels are named as the figures have them, and only where those may show them."""
        drawn = {*self._shown, *self._aliases}
        control = {
            column: self._label_in(column, level)
            for column, level in study.get("control", {}).items()
            if column in drawn
        }
        levels = {
            column: [self._label_in(column, level) for level in order]
            for column, order in study.get("levels", {}).items()
            if column in drawn
        }
        return study | {"control": control, "levels": levels}

    def _label_in(self, column: str, level: str) -> str:
        return self._aliases[column].in_label(level) if column in self._aliases else level

    @property
    def _names_come_from_the_sheet(self) -> bool:
        """Averaged replicates and summed cells are named by their cells, as in "Ann / B cell"."""
        summary = self._whole.summary
        return (
            any(step.startswith("averaged within") for step in summary.get("preparation", ()))
            or any(row["column"] == "n_cells" for row in summary.get("sheet", ()))
            or bool(summary["parameters"].get("pseudobulk"))
        )

    def _message(self, text: str) -> str:
        """A warning, a line of the headline, or a piece of advice."""
        if self._names_come_from_the_sheet:
            text = _DROPPING.sub(f"--drop-samples {WITHHELD}", text)
        elif _OF_FLAGGED_SAMPLES.match(text) or text.startswith("--drop-samples"):
            return text
        elif dropping := _DROPPING.search(text) if text.startswith("Recommended") else None:
            before, after = text[: dropping.start()], text[dropping.end() :]
            return self._message(before) + dropping[0] + self._message(after)
        text = privacy.without_quoted(text, self._quotable)
        for aliases in self._aliases.values():
            text = aliases.in_prose(text)
        return text

    def _sheet(self, rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
        described = []
        for row in rows:
            texts = {name: row[name] for name in ("values", "note") if name in row}
            if row["column"] in self._shown:
                texts = {name: self._message(text) for name, text in texts.items()}
            else:
                texts = dict.fromkeys(texts, "")
            described.append(row | texts)
        return described

    def _cells(self, column: str, cells: list[str]) -> list[str]:
        """A numbered person stays a number, since the tests took it as one."""
        if (aliases := self._aliases.get(column)) is None:
            return cells
        renamed = {
            cell: aliases.in_label(cell)
            if _label(cell) == cell
            else str(aliases.numbers[_label(cell)])
            for cell in set(cells)
        }
        return [renamed[cell] for cell in cells]

    def _conditions(self, where: Any) -> Any:
        if isinstance(where, dict):
            return {
                column: WITHHELD if self._picks_people(column) else value
                for column, value in where.items()
            }
        if isinstance(where, list):
            return list(map(self._conditions, where))
        condition = _CONDITION.match(str(where))
        if condition and self._picks_people(condition[1].strip()):
            return condition[0] + WITHHELD
        return where

    def _picks_people(self, column: str) -> bool:
        types = [row["type"] for row in privacy.sheet_rows(self._whole) if row["column"] == column]
        has_many_levels = any(kind.endswith(" levels") for kind in types)
        return has_many_levels or privacy.is_personal(self._whole, column)

    def _only_flagged_named(self, samples: pd.DataFrame) -> pd.DataFrame:
        names, reasons = samples["sample"], samples["reason"]
        if self._names_come_from_the_sheet:
            names = pd.Series([f"sample #{row}" for row in range(1, len(samples) + 1)])
            reasons = reasons.map(self._message)
        return samples.assign(sample=names.where(samples.flag != "", ""), reason=reasons)

    def _order(self, size: int) -> np.ndarray:
        """The same each time the page is drawn. It follows from a hash that the page lacks."""
        seed = list(self._whole.summary["input_hash"].encode())
        return np.random.default_rng(seed).permutation(size)

    def _shuffled(self, samples: pd.DataFrame) -> pd.DataFrame:
        return samples.iloc[self._order(len(samples))].reset_index(drop=True)


def _label(cell: str) -> str:
    """A trait that was read as numbers holds 12 as 12.0."""
    return str(cell).removesuffix(".0")


def _heading(name: str, groups: Aliases) -> str:
    """Some columns are called after a group, as "coherence in B" is."""
    start, word, level = name.partition(" in ")
    return start + word + groups.in_label(level)


def _counted_samples(names: str) -> str:
    return names if names in (NOBODY, "") else counted(names.count(", ") + 1, "sample")


def _is_no_list_of_names(value: Any) -> bool:
    """Whether it is the word `sheet`, or a file. A result records those by absolute paths."""
    if not isinstance(value, str):
        return False
    return value == "sheet" or value.startswith("s3://") or Path(value).is_absolute()


def _relabelled(linkage: np.ndarray, order: np.ndarray) -> np.ndarray:
    """SciPy's linkage matrix, for samples that were put in this order."""
    places = np.concatenate([np.argsort(order), np.arange(len(order), 2 * len(order))])
    merges = linkage.copy()
    merges[:, :2] = places[linkage[:, :2].astype(int)]
    return merges
