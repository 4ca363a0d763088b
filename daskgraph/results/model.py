"""What a result keeps so that new samples can be scored on its scale.

The sets' weights are in the table of members. All else is here, and is written to result.zarr.
"""

import json
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from daskgraph.prepare.kinds import Kind
from daskgraph.prepare.reference import Covariate, Reference
from daskgraph.results.contents import Contents
from daskgraph.results.findings import Variable

_LAYERS = "first_", "second_"
_ARRAYS = {
    "gene_mean": (("model_cohort", "model_gene"), "Overall, and then in each cohort."),
    "gene_spread": (("model_cohort", "model_gene"), "What the gene is divided by."),
    "gene_effect": (("model_covariate", "model_gene"), "The slope that was taken out."),
    "set_effect": (("model_covariate", "set"), "The slope that was taken out of the set's sum."),
    "set_spread": (("set",), "The standard deviation of that sum."),
}
_OF_THE_REFERENCE = {
    "genes": ("reference_gene", "A gene by which samples were compared."),
    "labels": ("reference_gene", "Its symbol."),
    "typical": ("reference_gene", "Its value in the typical sample."),
    "weights": ("weighed_gene", "Its weight in a cell's depth."),
    "probes": ("chosen_probe", "A row that --collapse chose."),
}


class Model(NamedTuple):
    """Values are prepared by the `reference`. A set's activity is then

        (weights @ ((values - gene_mean) / gene_spread) - set_effect @ covariates) / set_spread.

    The first row of `gene_mean` and `gene_spread` is for any sample. The others are for samples
    of the `cohorts`, which are levels of the `cohort_column`.
    """

    reference: Reference
    cohort_column: str
    cohorts: list[str]
    covariates: list[Covariate]
    gene_mean: np.ndarray
    gene_spread: np.ndarray
    gene_effect: np.ndarray
    set_effect: np.ndarray
    set_spread: np.ndarray

    def variables(self) -> dict[str, Variable]:
        facts = {name: getattr(self, name) for name in ("cohort_column", "cohorts", "covariates")}
        facts["reference"] = _facts_of(self.reference)
        variables = {"model": Variable(("model",), [json.dumps(facts)], "Its constants, as JSON.")}
        for name, (dims, description) in _ARRAYS.items():
            variables[f"model_{name}"] = Variable(dims, getattr(self, name), description)
        return variables | _arrays_of(self.reference, "")


def model_of(result: Contents) -> Model | None:
    """Results with no sets have none, and nor have those from before version 0.6."""
    dataset = result.dataset
    if "model" not in dataset.variables:
        return None
    facts = json.loads(dataset["model"].item())
    return Model(
        _reference(dataset, facts["reference"], ""),
        facts["cohort_column"],
        facts["cohorts"],
        [Covariate(*covariate) for covariate in facts["covariates"]],
        **{name: dataset[f"model_{name}"].values for name in _ARRAYS},
    )


def layer_variables(references: Sequence[Reference]) -> dict[str, Variable]:
    """Two layers were prepared apart, so each has a reference in the place of the model's."""
    facts = [json.dumps(_facts_of(reference)) for reference in references]
    variables = {"layer_reference": Variable(("layer",), facts, "Its constants, as JSON.")}
    for prefix, reference in zip(_LAYERS, references, strict=True):
        variables |= _arrays_of(reference, prefix)
    return variables


def references_of(result: Contents) -> list[Reference]:
    """One for each layer, or none if the result keeps no scale."""
    if "layers" not in result.summary:
        return [model.reference] if (model := model_of(result)) else []
    dataset = result.dataset
    facts = dataset["layer_reference"].values if "layer_reference" in dataset else ()
    return [
        _reference(dataset, json.loads(text), prefix)
        for text, prefix in zip(facts, _LAYERS, strict=False)
    ]


def _facts_of(reference: Reference) -> dict[str, Any]:
    names = "form", "recipe", "options", "numbers"
    return {"kind": reference.kind.name} | {name: getattr(reference, name) for name in names}


def _arrays_of(reference: Reference, prefix: str) -> dict[str, Variable]:
    return {
        f"{prefix}reference_{name}": Variable((prefix + dim,), values, description)
        for name, (dim, description) in _OF_THE_REFERENCE.items()
        if len(values := getattr(reference, name))
    }


def _reference(dataset: Any, facts: dict[str, Any], prefix: str) -> Reference:
    parts: dict[str, Any] = facts | {"kind": Kind[facts["kind"]]}
    for name in _OF_THE_REFERENCE:
        if f"{prefix}reference_{name}" in dataset:
            values = dataset[f"{prefix}reference_{name}"].values
            parts[name] = values if values.dtype.kind == "f" else values.tolist()
    return Reference(**parts, frozen=True)
