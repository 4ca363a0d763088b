import pytest

from daskgraph.engine import rehearsal
from daskgraph.errors import InputError


def test_it_tells_a_long_job_from_a_small_part_of_it(monkeypatch):
    tried = []

    def seconds(_analyse, genes):
        if len(genes) < 200:
            raise InputError("lacks a named gene")
        tried.append(0.5 + 1e-6 * len(genes) ** 2)
        return tried[-1]

    monkeypatch.setattr(rehearsal, "_seconds", seconds)
    found = rehearsal.rehearse(None, 50_000, lambda genes: genes**2)
    assert found.seconds == pytest.approx(2500.5) and sum(tried) < 250
