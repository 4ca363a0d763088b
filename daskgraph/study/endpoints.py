"""Columns that look like survival and were not declared, and the options that would test them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from daskgraph.errors import InputError, dropping
from daskgraph.study.sheets.survival import (
    NegativeTimeError,
    Survival,
    survival_option,
    times_with_a_status,
)
from daskgraph.study.study import Study


class Endpoint(NamedTuple):
    """`study` declares it, if it can be read. `problem` says what is wrong with it, if anything."""

    time: str
    status: str
    option: str
    study: Study | None
    problem: str = ""

    @property
    def survival(self) -> Survival | None:
        return self.study.survival if self.study else None


def undeclared_endpoints(study: Study) -> Iterator[Endpoint]:
    """Two columns of times that complete each other are one endpoint."""
    used = set(study.survival.columns if study.survival else ())
    for time, status in times_with_a_status(study.sheet).items():
        if time not in used:
            endpoint = _endpoint(study, time, status, survival_option(time, status))
            used.update(endpoint.survival.columns if endpoint.survival else ())
            yield endpoint


def _endpoint(study: Study, time: str, status: str, option: str) -> Endpoint:
    declared = study.declaring(survival=[time, status])
    try:
        return Endpoint(time, status, option, declared if declared.survival else None)
    except NegativeTimeError as error:
        rest = study.with_samples(~np.isin(study.samples, error.samples))
        found = _endpoint(rest, time, status, f"{option} {dropping(error.samples)}")
        return found._replace(problem=found.problem or "A negative time is left out.")
    except InputError as error:
        return Endpoint(time, status, option, None, str(error))
