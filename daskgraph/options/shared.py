"""The options that all analyses share: of the study, the data and the run."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from hashlib import sha256
from typing import Any, ClassVar, Literal, TypeVar

from daskgraph.errors import InputError
from daskgraph.options.declaring import (
    POSITIVE,
    SHARE,
    Options,
    at_least,
    flag,
    option,
)
from daskgraph.storage import is_path, locate

COMMON = ("samples", "where", "transform", "subject", "overwrite")  # in every analysis's --help
GROUP_OF_THE_FILE = "input"  # the column of the sheet that tells joined inputs apart
LONGEST_RECORDED_MAPPING = 1_000_000  # characters


@dataclass(frozen=True, kw_only=True)
class StudyOptions(Options):
    """How the samples belong together. A store remembers these."""

    design: str | None = option(
        None,
        "The study as a formula of the sheet's columns, such as 'strain * minute'. Each term is "
        "tested, and --regress-out leaves them alone.",
        metavar="FORMULA",
    )
    control: Any = option(
        (),
        "The level of a column that its others are compared with, as in dex=untreated. Repeat it "
        "for several columns. By default a level that reads as a control, or else the first.",
        metavar="COLUMN=LEVEL",
        repeated=True,
    )
    subject: str | None = option(
        None,
        "Column that is the same for the samples of one patient, animal or cell line.",
        metavar="COLUMN",
    )
    experiment: str | None = option(
        None,
        "Column that is the same for repeated measurements of one sample, which then count once. "
        "It is not for biological replicates.",
        metavar="COLUMN",
    )
    cohort: str | None = option(
        None, "Column that names separate studies, which are put on one scale.", metavar="COLUMN"
    )
    survival: tuple[str, ...] = option(
        (),
        "Columns of the time to an event or to the last visit, and of whether the event came. "
        "EVENT=VALUE says which value marks it.",
        metavar="TIME,EVENT",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "control", _as_controls(self.control))
        if len(self.survival) not in (0, 2):
            raise InputError(
                "--survival must be two columns, as in --survival days,status; got "
                f"{','.join(self.survival)!r}."
            )

    def declared(self) -> dict[str, Any]:
        """The parts of the study that were given, as JSON values.

        `control` is not among them, since it was settled as the sheet was read.
        """
        parts = {own.name: _recorded(getattr(self, own.name)) for own in fields(StudyOptions)}
        return {name: value for name, value in parts.items() if value and name != "control"}


def _as_controls(given: Any) -> tuple[str, ...]:
    if isinstance(given, Mapping):
        return tuple(f"{column}={level}" for column, level in given.items())
    entries = [given] if isinstance(given, str) else () if given is None else given
    if not (isinstance(entries, list | tuple) and all(isinstance(entry, str) for entry in entries)):
        raise InputError(
            f"--control must be COLUMN=LEVEL, a list of those, or a dict; got {given!r}."
        )
    return tuple(entries)


@dataclass(frozen=True, kw_only=True)
class DataOptions(StudyOptions):
    """Which part of the input is read, and how.

    Unless they are `averaged`, the replicates of an experiment are left for the analysis to join.
    An analysis `on_counts` takes umi counts as they are, sparse. The others take dense logarithms.
    Without a `transform`, the values stay as they are, unless the class has a `usual_transform`.
    """

    averaged: ClassVar[bool] = False
    on_counts: ClassVar[bool] = False
    usual_transform: ClassVar[str | None] = None

    samples: Any = option(
        None, "Sample sheet: a table with a column of sample names.", metavar="SHEET"
    )
    where: Any = option(
        (),
        "Keep the samples that meet a condition on the sheet: arm=a, arm=a,b, arm!=a, 'age>=40' or "
        "'age is known'. Repeat it to require several, or to allow more values of one column.",
        metavar="CONDITION",
        repeated=True,
    )
    keep_samples: Any = option(
        None,
        "Keep only these samples, or those in a file, or with `sheet` those of the sample sheet.",
        metavar="NAME,...|FILE",
    )
    drop_samples: Any = option(
        None, "Leave out these samples, or those in a file.", metavar="NAME,...|FILE", repeated=True
    )
    gene_annotation: Any = option(
        None, "A GTF or GFF3 file, or a table of the genes' ids and symbols.", metavar="FILE"
    )
    collapse: Literal["most-variable", "highest", "mean", "sum"] | None = option(
        None, "Make one gene of the rows that share a symbol: keep one of them, or combine them."
    )
    genes: Any = option(None, "Keep these genes, or those in a file.", metavar="NAME,...|FILE")
    top_variable: int | None = option(
        None,
        "Keep the N genes of largest variance; with umi, of most beyond counting noise.",
        rule=at_least(2),
        metavar="N",
    )
    max_missing: float = option(
        1.0, "Drop the genes with a larger share of missing values.", rule=SHARE, metavar="SHARE"
    )
    impute: Literal["mean", "median"] | None = option(
        None, "Fill each gene's missing values with its mean or median."
    )
    min_samples: int | None = option(
        None, "Drop the genes that are seen in fewer samples.", rule=at_least(1), metavar="N"
    )
    min_count: float | None = option(
        None, "The value from which a gene counts as seen. By default, any above 0.", rule=POSITIVE
    )
    min_expression: float | None = option(None, "Drop the genes with a smaller mean.")
    min_variance: float | None = option(None, "Drop the genes with a smaller variance.")
    transform: Literal["auto", "log2", "log-cpm", "umi", "normal-scores", "none"] | None = option(
        None,
        "auto works out what the values are, and prepares them as is usual for their kind. It is "
        "the default of every analysis. log2: of the values. log-cpm: read counts, as in edgeR. "
        "umi: counts of single cells. normal-scores: of each gene's ranks. none: as they are.",
    )
    depth: str | None = option(
        None,
        "For umi, a column of the sheet with each cell's total count. By default the depth is "
        "found from all genes of the input.",
        metavar="COLUMN",
    )
    pseudobulk: tuple[str, ...] = option(
        (),
        "Sum the cells that share these columns of the sheet to one sample.",
        metavar="COLUMN,...",
    )
    size_factors: Literal["tmm", "median-ratio", "total"] | None = option(
        None,
        "What log-cpm divides by: the total corrected as in edgeR, which is the default, or as in "
        "DESeq2, or the plain total.",
    )
    pseudocount: float | None = option(
        None,
        "Added before the logarithm; for log-cpm, per million. By default 1, and for log-cpm two "
        "reads at the mean depth.",
        rule=at_least(0),
    )
    scale_samples: bool = option(False, "Scale each sample to median 0 and MAD 1.")
    regress_out: tuple[str, ...] = option(
        (),
        "Remove the linear effect of these columns of the sheet, but not that of --design.",
        metavar="COLUMN,...",
    )
    hidden_factors: Literal["auto"] | int | None = option(
        None,
        "Remove so many factors that move many genes at once, or as many as the data show, but "
        "not the effects of --design or of the columns under study. By default auto for network's "
        "--rule test and for replicating such a result, and otherwise 0.",
        rule=at_least(0),
        metavar="auto|N",
    )
    duplicates: Literal["mean", "most-variable"] | None = option(
        None, "How rows with the same gene name become one."
    )
    id_column: str | None = option(None, "The column that names the rows.", metavar="COLUMN")
    annotation_columns: tuple[str, ...] = option(
        (),
        "Columns that are no samples. With none, every column of numbers is a sample.",
        metavar="COLUMN,...",
    )
    sample_columns: tuple[str, ...] = option(
        (),
        "Exactly the columns that are samples: names, patterns such as 'F2_*', or `sheet`.",
        metavar="PATTERN,...",
    )
    header: Literal["yes", "no"] | None = option(
        None, "Whether a table's first row names its columns. By default its cells tell."
    )
    layer: str | None = option(
        None, "An AnnData's layer, a worksheet, or one of a table's measures.", metavar="NAME"
    )
    encoding: str | None = option(None, "Of text that is not Unicode, as cp1251.", metavar="NAME")
    decimal: Literal["point", "comma"] | None = option(
        None, "The decimal mark. The other may then group thousands."
    )
    missing: tuple[str, ...] = option(
        (),
        "Further words for a missing value. A number, such as 0, counts in the matrix alone.",
        metavar="WORD,...",
    )
    genes_in: Literal["rows", "columns"] | None = option(
        None, "Where the genes are. By default: rows in text files, columns in memory."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        corrects_totals = self.size_factors not in (None, "total")
        if self.transform in (None, "auto"):
            implied = "umi" if self.depth else "log-cpm" if corrects_totals else self.transform
            object.__setattr__(self, "transform", implied or self.usual_transform)
        if self.depth and self.transform != "umi":
            raise InputError(f"--depth is for --transform umi; got {self.transform}.")
        if self.pseudobulk and self.transform == "umi":
            raise InputError("--pseudobulk gives bulk samples. Use --transform log-cpm for those.")
        if corrects_totals and self.transform != "log-cpm":
            raise InputError(f"--size-factors is for --transform log-cpm; got {self.transform}.")
        try:
            "".encode(self.encoding or "utf-8")
        except LookupError:
            raise InputError(
                f"--encoding must be a name such as cp1252; got {self.encoding!r}."
            ) from None

    @property
    def takes_logarithms_for_granted(self) -> bool:
        """Whether a step is asked for that a few large values would rule."""
        return bool(self.regress_out or self.hidden_factors or self.cohort or self.top_variable)

    @property
    def expects_cells(self) -> bool:
        """Whether counts are to be taken for those of cells, even if they are too few to tell."""
        return False

    def needing_dense_values(self) -> list[str]:
        """The flags of the steps that cannot be taken on a sparse matrix."""
        steps = ["impute", "scale_samples", "hidden_factors", "cohort", "experiment"]
        given = [name for name in steps if getattr(self, name)]
        given += ["missing"] if "0" in self.missing else []
        given += ["transform"] if self.transform == "normal-scores" else []
        given += [
            name for name in ("min_expression", "min_variance") if getattr(self, name) is not None
        ]
        if self.collapse not in (None, "sum"):
            given.append("collapse")
        return list(map(flag, given))

    @property
    def studied(self) -> tuple[str, ...]:
        """The columns of the sheet that an analysis is asked about, beside the design."""
        return ()

    @property
    def tested_inside(self) -> str | None:
        """The column inside whose levels they are tested."""
        return None


@dataclass(frozen=True, kw_only=True)
class RunOptions(Options):
    """Where and how a run is carried out. None of these changes what is found."""

    output: Any = option(
        None, "Result folder. By default a temporary one, removed with the result.", metavar="DIR"
    )
    workers: int | None = option(
        None,
        "Cores to use on this machine, if no scheduler is named. By default all.",
        rule=at_least(1),
        metavar="N",
    )
    scheduler: str | None = option(
        None, "The Dask scheduler of a cluster to use.", metavar="ADDRESS"
    )
    wait: float = option(
        30.0, "Seconds to wait for a cluster's scheduler or workers.", rule=POSITIVE
    )
    dashboard: bool = option(
        False, "Print a link to Dask's dashboard, which shows the tasks while the run lasts."
    )
    client: Any = option(None, "Run on this `distributed.Client`.", python_only=True)
    overwrite: bool = option(False, "Replace what daskgraph wrote in the result folder before.")
    report: bool = option(True, "Write report.html.", negation="Write no report.html.")
    quiet: bool = option(False, "Print nothing but warnings and errors.")


@dataclass(frozen=True, kw_only=True)
class AnalysisOptions(RunOptions, DataOptions):
    """What every analysis takes. `--help` lists those that are `common`, and `--help-all` all."""

    usual_transform = "auto"
    common: ClassVar[tuple[str, ...]] = ()

    @property
    def tests_traits(self) -> bool:
        """Whether the run has a use for the design's terms and for survival."""
        return False

    def surprises(self, keywords: Mapping[str, Any]) -> list[str]:
        """Warnings of what a user's `keywords` brought about without naming it."""
        return []

    def parameters(self) -> dict[str, Any]:
        """The options that decide the result, as JSON values."""
        left_out = {declared.name for declared in fields(RunOptions)}
        return {
            declared.name: _recorded(getattr(self, declared.name))
            for declared in fields(self)
            if declared.name not in left_out
        }


Chosen = TypeVar("Chosen", bound=Options)


def portable(options: Chosen) -> Chosen:
    """The options without what should not travel to workers."""
    inputs = {"client", "samples", "output", "versus", "against", "positions", "gene_annotation"}
    emptied: dict[str, Any] = dict.fromkeys(inputs & vars(options).keys())
    return replace(options, **emptied)


def is_result(value: Any) -> bool:
    """Whether it is a `Result`, which this module cannot import."""
    return type(value).__name__ == "Result" and hasattr(value, "summary")


def are_gene_sets(value: Any) -> bool:
    """Whether it is a dict or a GMT file, where a result could stand too."""
    if is_path(value):
        return locate(value).is_file() and ".gmt" in locate(value).name.lower()
    return isinstance(value, Mapping)


def _recorded(value: Any) -> Any:
    if value is None or isinstance(value, str | int | float):
        return value
    if is_path(value):
        return str(value)
    if is_result(value):
        return str(value.path)
    if isinstance(value, Mapping):
        return _recorded_mapping(value)
    if isinstance(value, list | tuple):
        return [_recorded(entry) for entry in value]
    if callable(value):  # its hash tells a resumed run that the function has changed
        from cloudpickle import dumps

        return f"<function {sha256(dumps(value)).hexdigest()[:12]}>"
    return f"<{type(value).__name__}>"


def _recorded_mapping(mapping: Mapping[Any, Any]) -> Any:
    """A large one, such as a library of gene sets, is known by its size and its hash."""
    text = json.dumps({str(key): entry for key, entry in mapping.items()}, default=_recorded)
    if len(text) <= LONGEST_RECORDED_MAPPING:
        return json.loads(text)
    return f"<dict of {len(mapping):,}, {sha256(text.encode()).hexdigest()[:12]}>"
