"""A cache that cannot be used is only a miss."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from daskgraph.jit import kernel

SCRIPT = """
import resource, sys
from daskgraph.jit import kernel

@kernel
def inner(x):
    return x + 1

@kernel
def outer(x):
    return 2 * inner(x)

if sys.argv[1:]:
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
print(outer(1), "loaded" if outer.stats.cache_hits else "compiled")
"""


@pytest.fixture
def call(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)

    def call(*arguments, **environment):
        environment |= {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        line = [sys.executable, tmp_path / "script.py", *arguments]
        return subprocess.check_output(line, env=os.environ | environment, text=True).strip()

    return call


def test_a_full_disk_and_empty_files_are_misses(call, tmp_path):
    assert [call("with a full disk"), call()] == ["4 compiled"] * 2
    for pattern in ("*.nbc", "*.nbi"):
        for file in tmp_path.rglob(pattern):
            file.write_bytes(b"")
        assert call() == "4 compiled"
    assert call() == "4 loaded"


def test_each_type_of_cpu_has_its_own_folder(call, tmp_path):
    assert [call(), call(NUMBA_CPU_NAME="generic")] == ["4 compiled"] * 2
    assert len(list((tmp_path / "cache").iterdir())) == 2


def double(x):
    return 2 * x


def test_threads_that_declare_kernels_at_once_share_one_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    alone = kernel(double).stats.cache_path
    with ThreadPoolExecutor(4) as threads:
        folders = {own.stats.cache_path for own in threads.map(kernel, [double] * 200)}
    assert folders == {alone} and not list(tmp_path.iterdir())
