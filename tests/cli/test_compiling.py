import subprocess

import numba
import pytest

import daskgraph as dg
from daskgraph.analyses.modules.kernels import coherence, weights
from daskgraph.analyses.modules.kernels.warm_up import warm_up
from daskgraph.cli.compiling import compiling_ahead


@pytest.fixture
def processes_started(monkeypatch):
    started, popen = [], subprocess.Popen

    def noted(*line, **options):
        started.append(popen(*line, **options))
        return started[-1]

    monkeypatch.setattr(subprocess, "Popen", noted)
    return started


@pytest.mark.parametrize(
    ("analysis", "workers", "compiled", "expected"),
    [("modules", "2", 2, 1), ("modules", "2", 0, 0), ("modules", "1", 1, 0), ("check", "2", 1, 0)],
)
def test_one_process_helps_only_while_kernels_are_compiled(
    processes_started, analysis, workers, compiled, expected
):
    with compiling_ahead(analysis, workers):
        for number in range(compiled):
            numba.njit(lambda x: x + 1)(number)
    assert len(processes_started) == expected
    assert all(process.returncode is not None for process in processes_started)


def test_warming_up_compiles_what_a_run_calls(quick):
    kernels = weights._totals, weights._merge_all, coherence._largest_squares, coherence._step
    warm_up()
    warmed = [kernel.signatures for kernel in kernels]
    data = dg.simulate_data("modules", n_genes=150).data
    assert dg.modules(data, subsamples=5, partitions=5, search="once", **quick).summary["n_modules"]
    assert all(warmed) and [kernel.signatures for kernel in kernels] == warmed
