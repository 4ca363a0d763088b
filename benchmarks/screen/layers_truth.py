"""Two layers: the FDR and the power for features and for pairs, and the yeast cross."""

import contextlib
import io
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

import daskgraph as dg
from benchmarks.harness import DATA, ONE_CORE, each, header, row

LAYERS = DATA / "layers"
RUNS = 20


class Study(NamedTuple):
    """The `loose` features of the `first` layer have nothing to do with the `second`."""

    first: pd.DataFrame
    second: pd.DataFrame
    loose: np.ndarray
    positions: pd.DataFrame | None = None
    sheet: pd.DataFrame | None = None


def _named(values, prefix):
    names = [f"{prefix}{number:05d}" for number in range(values.shape[1])]
    return pd.DataFrame(values, columns=names).add_prefix("s", axis=0)


def cross(seed, n_genes=2000, n_markers=1000, n_samples=100, shape=lambda values: values):
    """A marker differs from the one before in 2% of the samples. Half of the genes follow their own."""
    rng = np.random.default_rng(seed)
    flips = rng.random((n_samples, n_markers)) < np.where(np.arange(n_markers) % 100, 0.02, 0.5)
    markers, places = flips.cumsum(axis=1) % 2 * 1.0, rng.integers(n_markers, size=n_genes)
    loose = np.arange(n_genes) % 2 == 1
    effects = rng.uniform(0.5, 1.5, n_genes) * ~loose * (100 / n_samples) ** 0.5
    genes = shape(rng.normal(size=(n_samples, n_genes)) + effects * markers[:, places])
    first, second = _named(genes, "g"), _named(markers, "m")
    starts = pd.Series([*places, *range(n_markers)], [*first, *second]) + 1
    return Study(first, second, loose, pd.DataFrame({"chromosome": 1, "start": starts}))


def visits(seed):
    """Each of 40 people has three samples, which share half of each gene's variance, and a genotype."""
    study, rng = cross(seed, n_samples=40), np.random.default_rng([seed, 1])
    person = np.arange(120) // 3
    first = _named(study.first.values[person] + rng.normal(size=(120, len(study.loose))), "g")
    sheet = pd.DataFrame({"person": person}, first.index)
    return Study(first, _named(study.second.values[person], "m"), study.loose, None, sheet)


def _turned(study):
    """The markers first, beside loose ones, against the genes."""
    others = study.second.values[::-1][:, :500]
    first = _named(np.hstack([study.second.values[:, :500], others]), "m")
    return Study(first, study.first, np.arange(1000) >= 500, None, study.sheet)


def noisy(seed):
    """A fifth of the samples are three times as noisy, in both layers."""
    study, rng = cross(seed), np.random.default_rng([seed, 1])
    noise = np.where(np.arange(len(study.first)) % 5, 0, 8**0.5)[:, None]
    first, second = (
        layer + noise * layer.values.std() * rng.normal(size=layer.shape) for layer in study[:2]
    )
    return study._replace(first=first, second=second)


def _read(name):
    return pd.read_csv(LAYERS / f"{name}.tsv.gz", sep="\t", index_col=0).T


def cut_loose(seed, first="yeast_cross_expression", second="yeast_cross_markers"):
    """The samples of a random half of the real features are shuffled, all in the same way."""
    rng, values = np.random.default_rng(seed), _read(first)
    loose = rng.random(values.shape[1]) < 0.5
    values.loc[:, loose] = values.values[rng.permutation(len(values))][:, loose]
    positions = pd.read_csv(LAYERS / "yeast_cross_positions.tsv", sep="\t")
    return Study(values, _read(second), loose, positions)


def _screen(study, window=None, **options):
    options |= {"positions": study.positions, "window": window} if window else {}
    options |= {"samples": study.sheet, "subject": "person"} if study.sheet is not None else {}
    with contextlib.redirect_stderr(io.StringIO()):
        return dg.screen(study.first, against=study.second, min_strength=0, **options, **ONE_CORE)


def feature_errors(study, **options):
    """The loose share of the listed features, the share of the others that is listed, and the loose shares
    of the edges and of the features with an edge."""
    result, loose = _screen(study, **options), study.first.columns[study.loose]
    genes = result.genes.dropna(subset="partner_q_value")
    listed, is_loose = genes.partner_q_value <= 0.05, genes.gene.isin(loose)
    sources = result.edges.source
    return (
        (listed & is_loose).sum() / max(listed.sum(), 1),
        listed[~is_loose].mean(),
        sources.isin(loose).sum() / max(len(sources), 1),
        sources.drop_duplicates().isin(loose).sum() / max(sources.nunique(), 1),
    )


STUDIES = {
    "Made-up cross": (cross, {}),
    "Made-up cross, near pairs": (cross, {"window": 20}),
    "Made-up cross, 30 samples": (partial(cross, n_samples=30), {}),
    "Made-up cross, log-normal genes": (partial(cross, shape=np.exp), {"transform": "none"}),
    "Made-up cross, three visits of 40 people": (visits, {}),
    "Made-up cross, three visits, markers first": (lambda seed: _turned(visits(seed)), {}),
    "Made-up cross, noisy samples": (noisy, {}),
    "Yeast": (cut_loose, {}),
    "Yeast, normal scores": (cut_loose, {"transform": "normal-scores"}),
    "Yeast, Spearman": (cut_loose, {"method": "spearman"}),
    "Yeast, within 20 kb": (cut_loose, {"window": 20_000}),
    "Tumours, mRNA against miRNA": (
        partial(cut_loose, first="tumours_mrna", second="tumours_mirna"),
        {},
    ),
}


def errors_in(name, seed):
    draw, options = STUDIES[name]
    return feature_errors(draw(seed), **options)


def _any_finding(name, seed):
    draw, options = STUDIES[name]
    study, rng = draw(seed), np.random.default_rng([seed, 2])
    size = 1 if study.sheet is None else 3  # a person's visits move together
    order = (size * rng.permutation(len(study.second) // size)[:, None] + np.arange(size)).ravel()
    summary = _screen(
        study._replace(second=study.second.set_axis(study.second.index[order])), **options
    ).summary
    return summary["n_edges"] > 0, summary["features_with_a_partner"] > 0


def fdr_and_power(runs=RUNS):
    """At an FDR of 0.05, with half of the features loose. Then the shuffled runs with any finding."""
    header("Study", "FDR of features", "Power", "Loose edges", "Loose features with an edge", "Shuffled: any edge", "Any feature")  # fmt: skip
    for name in STUDIES:
        errors = np.mean(each(partial(errors_in, name), range(runs)), axis=0)
        shuffled = np.sum(each(partial(_any_finding, name), range(runs)), axis=0)
        row(name, *errors.round(3).tolist(), *(f"{count} of {runs}" for count in shuffled))


def yeast():
    """Genes with a marker, and pairs, at an FDR of 0.05."""
    header("Options", "Genes", "Pairs")
    files = {
        "data": LAYERS / "yeast_cross_expression.tsv.gz",
        "against": LAYERS / "yeast_cross_markers.tsv.gz",
    }
    for options in (
        {},
        {"transform": "normal-scores"},
        {"test": "plain", "transform": "normal-scores"},
    ):
        summary = dg.screen(**files, **options, **ONE_CORE).summary
        row(options or "Defaults", summary["features_with_a_partner"], summary["stage_one"])


BENCHMARKS = [yeast, fdr_and_power]
