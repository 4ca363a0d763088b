"""Many cells: time and memory beside reading them, and beside cNMF."""

import os
import shutil
import sys
import time

import anndata
import h5py
import numpy as np
import pandas as pd
from scipy import sparse

import daskgraph as dg
from benchmarks.cells.data import KNOWN, cells, path_of
from benchmarks.cells.truth import match
from benchmarks.engine.dry_run_speed import seconds_said
from benchmarks.harness import DASKGRAPH, PEERS, WORK, analysis, command, header, row

CNMF = os.environ.get("DASKGRAPH_CNMF_PYTHON", sys.executable)  # one that has the package cnmf
UMI = "--transform", "umi"
TYPES, DONORS, POOL = 20, 10, 10_000


def _write(path, bands, types, genes):
    """A band of cells at a time, so that the matrix is never held whole."""
    sheet = {"cell_type": types, "donor": np.arange(len(types)) * DONORS // len(types)}
    obs = pd.DataFrame(sheet).astype(str).add_prefix("cell", axis=0).astype("category")
    anndata.AnnData(obs=obs, var=pd.DataFrame(index=genes)).write_h5ad(path)
    with h5py.File(path, "a") as file:
        first = next(bands)
        anndata.io.write_elem(file, "X", first, dataset_kwargs={"indptr_dtype": "int64"})
        stored = anndata.io.sparse_dataset(file["X"])
        for band in bands:
            stored.append(band)


def mixed_blood(count=50_000):
    """Each cell has half of the molecules of each of two real cells of one type."""
    if not (path := WORK / f"blood-{count}.h5ad").exists():
        real, rng = cells("pbmc3k"), np.random.default_rng(0)
        types = real.obs.cell_type.to_numpy(str)
        first = rng.integers(real.n_obs, size=count)
        second = np.array([rng.choice(np.flatnonzero(types == own)) for own in types[first]])

        def bands():
            for own in np.array_split(np.arange(count), 10):
                band = real.X[first[own]] + real.X[second[own]]
                band.data = rng.binomial(band.data.astype(int), 0.5).astype(np.float32)
                band.eliminate_zeros()
                yield band

        _write(path, bands(), types[first], real.var_names)
    return path


def simulated(count, genes=20_000):
    """3% filled. Each of 20 types has 50 genes of its own.

    A pool of cells is drawn once. In each band every gene's counts are shifted among the cells of a
    type, so that the bands differ.
    """
    if not (path := WORK / f"cells-{count}.h5ad").exists():
        rng, size = np.random.default_rng(0), POOL // TYPES
        levels, parts = rng.lognormal(-4.3, 1.4, genes), []
        for own in rng.permutation(genes)[: 50 * TYPES].reshape(TYPES, -1):
            raised = levels.copy()
            raised[own] += 1
            parts.append(sparse.csr_array(rng.poisson(raised, (size, genes)), dtype=np.float32))
        pool = sparse.vstack(parts, "coo")

        def bands():
            for _ in range(count // POOL):
                shifts = rng.integers(size, size=genes, dtype=np.int32)
                rows = pool.row // size * size + (pool.row + shifts[pool.col]) % size
                yield sparse.csr_matrix((pool.data, (rows, pool.col)), pool.shape)

        types = np.char.add("type ", (np.arange(count) % POOL // size).astype(str))
        _write(path, bands(), types, [f"g{gene}" for gene in range(genes)])
    return path


def _cnmf(source, programs, restarts, *launcher):
    shutil.rmtree(folder := WORK / "cnmf", ignore_errors=True)
    line = *launcher, CNMF, PEERS / "cells_cnmf.py", source, folder, programs, restarts, 2
    run = command(*line, OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    return run, pd.read_csv(folder / "usages.tsv", sep="\t", index_col=0)


def beside_cnmf(names=tuple(KNOWN)):
    """Whole commands. cNMF gets our number of programs and 20 restarts, on both cores."""
    header("Data", "Programs", "Our match", "cNMF's", "Our seconds", "cNMF's", "Ratio")
    for name in names:
        ours = analysis("programs", path_of(name), repeats=3)
        activities = dg.load(WORK / "programs").tables["activities"].iloc[:, 1:].to_numpy()
        peer, usages = _cnmf(path_of(name), activities.shape[1], 20)
        matches = match(activities, name), match(usages.to_numpy(), name)
        seconds = ours.seconds, peer.seconds, peer.seconds / ours.seconds
        row(name, activities.shape[1], *matches, *seconds)


def fifty_thousand():
    """`programs` on 50,000 cells by 13,714 genes, from .h5ad, and what its dry run says."""
    header("Program", "Seconds", "GiB", "Over reading and one SVD", "Found")
    floor = command(sys.executable, PEERS / "cells_svd.py", source := mixed_blood())
    row("Reading and one SVD", *floor[:2], 1, "")
    ours = analysis("programs", source, *UMI)
    count = dg.load(WORK / "programs").summary["n_programs"]
    row("programs", *ours[:2], ours.seconds / floor.seconds, f"{count} programs")
    dry = analysis("programs", source, *UMI, "--dry-run")
    row("Its dry run", *dry[:2], dry.seconds / floor.seconds, f"{seconds_said(dry.output):.0f} s")


def fifty_thousand_by_cnmf(most=11):
    """The same cells, by cNMF with 20 restarts, which is stopped at `most` times our time."""
    header("Seconds", "cNMF's seconds", "Ratio")
    ours = analysis("programs", source := mixed_blood(), *UMI).seconds
    count = dg.load(WORK / "programs").summary["n_programs"]
    start, over = time.perf_counter(), ""
    try:
        _cnmf(source, count, 20, "timeout", round(most * ours))
    except RuntimeError:
        if time.perf_counter() - start < round(most * ours):
            raise
        over = "over "
    theirs = time.perf_counter() - start
    row(ours, f"{over}{theirs:.0f}", f"{over}{theirs / ours:.1f}")


def a_million(counts=(100_000, 1_000_000)):
    """20,000 genes, 3% filled, from .h5ad. `programs` writes its report too."""
    header("Cells", "Command", "Seconds", "GiB", "Found")
    for count in counts:
        source, store = simulated(count), WORK / "cells.zarr"
        run = command(*DASKGRAPH, "import", source, "-o", store, "--overwrite")
        size = sum(file.stat().st_size for file in store.rglob("*"))
        row(
            count, "import", *run[:2], f"A store of {size / source.stat().st_size:.2f} of the input"
        )
        shutil.rmtree(store)
        line = (
            "programs",
            source,
            *UMI,
            "--subject",
            "donor",
            "-o",
            WORK / "programs",
            "--overwrite",
        )
        run, found = command(*DASKGRAPH, *line), dg.load(WORK / "programs")
        page = (found.path / "report.html").stat().st_size / 1e6
        row(
            count,
            "programs",
            *run[:2],
            f"{found.summary['n_programs']} of {TYPES}; a report of {page:.1f} MB",
        )
        run = analysis("screen", source, *UMI, "--top-variable", 5000)
        row(
            count,
            "screen, 5,000 genes",
            *run[:2],
            f"{dg.load(WORK / 'screen').summary['n_edges']:,} edges",
        )
        source.unlink()


BENCHMARKS = [beside_cnmf, fifty_thousand, fifty_thousand_by_cnmf, a_million]
