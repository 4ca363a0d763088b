"""Tables of taxa, whose names are lineages, and what else a second layer may come as."""

import numpy as np
import pandas as pd
import pytest
from support import frame

import daskgraph as dg
from daskgraph.cli.main import run

LINEAGE = "d__Bacteria;p__Firmicutes;c__Clostridia;o__Lachnospirales;f__Lachnospiraceae;g__"


def test_shares_of_taxa_keep_the_unclassified_and_are_named_by_their_last_rank(tmp_path, quick):
    rng = np.random.default_rng(0)
    driver = rng.normal(size=(120, 1))
    reads = rng.poisson(np.exp(rng.normal(3, 1.5, (120, 40)) + 2 * driver * (np.arange(40) < 5)))
    metabolites = frame(rng.normal(size=(120, 30)) + 2 * driver * (np.arange(30) < 5))
    names = [LINEAGE + "Blautia"[: 1 + taxon % 7] + "x" * (taxon // 7) for taxon in range(38)]
    taxa = pd.DataFrame(reads, metabolites.index, [LINEAGE, *names, "Unclassified"])
    taxa.div(taxa.sum(axis=1), axis=0).to_csv(
        tmp_path / "genera.tsv", sep="\t", index_label="Sample"
    )
    result = dg.modules(metabolites, against=tmp_path / "genera.tsv", **quick)
    second = result.summary["layers"][1]
    assert "each sample sums to 1" in second["values"] and second["n_genes"] == 40
    hubs = result.tables["modules"].hubs[0]
    assert "g__B" in hubs or "f__Lachnospiraceae" in hubs
    assert "d__Bacteria" not in hubs


def test_a_store_remembers_that_no_transform_was_wanted(tmp_path, quick):
    rng = np.random.default_rng(0)
    counts = frame(rng.poisson(rng.lognormal(5, 1, 300), (30, 300)))
    counts.T.to_csv(tmp_path / "counts.tsv", sep="\t")
    assert (
        run(
            [
                "import",
                str(tmp_path / "counts.tsv"),
                "-o",
                str(tmp_path / "kept.zarr"),
                "--transform",
                "none",
            ]
        )
        == 0
    )
    first, second = dg.screen(counts, against=tmp_path / "kept.zarr", **quick).summary["layers"]
    assert "log-cpm" in " ".join(first["preparation"])
    assert second["preparation"] == ["no transform, as was asked"]


def test_plinks_binary_file_gets_the_way_to_a_table(tmp_path, quick):
    (tmp_path / "cross.bed").write_bytes(b"l\x1b\x01\x00\xff")
    with pytest.raises(dg.InputError, match="plink2 --export Av"):
        dg.screen(tmp_path / "cross.bed", **quick)


def test_an_antibody_that_marks_a_few_cells_is_kept(quick):
    rng = np.random.default_rng(0)
    is_marked = np.arange(300) < 20
    levels = np.tile(np.r_[np.full(10, 300.0), np.full(20, 2.0)], (300, 1))
    levels[is_marked, -1] = 60
    antibodies = frame(rng.poisson(levels * rng.lognormal(0, 0.5, (300, 1)))).add_prefix("anti ")
    genes = frame(rng.normal(size=(300, 40)) + 5 * np.outer(is_marked, np.arange(40) == 0))
    result = dg.screen(genes, against=antibodies, **quick)
    assert result.summary["layers"][1]["values"].startswith("read counts")
    assert result.summary["layers"][1]["n_genes"] == 30
    assert result.genes.best_partner[0] == "anti g0029"
