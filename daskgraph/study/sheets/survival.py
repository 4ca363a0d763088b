"""A time and a status in the sample sheet, which together say who had an event, and when."""

import re
import shlex
from typing import NamedTuple

import numpy as np

from daskgraph.errors import InputError, listing
from daskgraph.io.stream import Sheet
from daskgraph.study.sheets.columns import level_named, sheet_column
from daskgraph.study.sheets.traits import read_column

_EVENT = re.compile(
    r"(?i)1(\.0|:.*)?|t(rue)?|y(es)?|dead|death|deceased|died|event|expired|relapsed?|"
    r"recurr(ence|ed)|progress(ion|ed)"
)
_NO_EVENT = re.compile(
    r"(?i)0(\.0|:.*)?|f(alse)?|no?|alive|living|censored|disease.?free|"
    r"no.?(event|relapse|recurrence|progression)"
)
_ENDPOINT = r"(os|dfs|dss|dfi|pfs|pfi|rfs|efs|dmfs)"
# days_to_death, OS.time, OS_MONTHS, futime, t.rfs, survival
_TIME_NAME = re.compile(
    rf"(?i).*(time|days|weeks|months|years|surviv|follow.?up).*|(t[._])?{_ENDPOINT}"
)
# vital_status, OS, OS_STATUS, fustat, e.rfs, relapse
_STATUS_NAME = re.compile(
    rf"(?i).*(vital|event|censor|dea(d|th)|died|deceased|alive|relapse|recurr|progress).*|"
    rf"(surv\w*[\W_]?|{_ENDPOINT}[\W_]?)?status|fustat|(e[._])?{_ENDPOINT}"
)
_OF_DEATH = re.compile(r"(?i)(^|[\W_])os([\W_]|$)|dea[dt]|vital|surviv")


class Survival(NamedTuple):
    """For each sample, with NaN where unknown. `event` is 1, or 0 if the time is censored."""

    columns: tuple[str, str]
    time: np.ndarray
    event: np.ndarray

    @property
    def known(self) -> np.ndarray:
        return ~np.isnan(self.time + self.event)


def read_survival(names: tuple[str, ...], sheet: Sheet) -> Survival | None:
    """From (TIME, EVENT), or (TIME, "EVENT=VALUE") with the value that marks an event."""
    if not names:
        return None
    time_name, status_name, marker = *names, ""
    if status_name not in sheet and "=" in status_name:
        status_name, _, marker = status_name.partition("=")
    cells = sheet_column(sheet, time_name, "--survival")
    time = read_column(time_name, cells, fewest_in_a_level=1)
    if time.levels or not time.known.any() or np.nanmin(time.rows) < 0:
        raise InputError(
            f"--survival TIME,EVENT: the times must be numbers from 0 up; {time_name!r} has "
            f"{listing(sorted(set(cells)))}. Name the column of times first."
        )
    cells = sheet_column(sheet, status_name, "--survival")
    status = read_column(status_name, cells, fewest_in_a_level=1, as_levels=True)
    marker = level_named(status.levels, marker) or _event_level(status_name, status.levels)
    if marker not in status.levels:
        option = survival_option(time_name, f"{status_name}=VALUE")
        raise InputError(
            f"--survival: say which value of {status_name!r} marks an event, as in {option}. It "
            f"has {listing(status.levels, 10)}."
        )
    return Survival(
        (time_name, status_name), time.rows[0], status.rows[status.levels.index(marker)]
    )


def _event_level(name: str, levels: list[str]) -> str:
    """Empty where it is in doubt, as it is for a 1 in a column called `censored`."""
    turned = re.search("(?i)censor|alive", name)
    if levels == ["1", "2"] and not turned:  # as in R
        return "2"
    events = list(filter(_EVENT.fullmatch, levels))
    others = [level for level in levels if level not in events]
    clear = len(events) == 1 and all(map(_NO_EVENT.fullmatch, others))
    return events[0] if clear and not turned else ""


def times_with_a_status(sheet: Sheet) -> dict[str, str]:
    """For each column that looks like times to an event, the column that looks like its status."""
    statuses = [
        name
        for name, cells in sheet.items()
        if _is_status(name, read_column(name, cells, fewest_in_a_level=1).levels)
    ]
    found = {}
    for name in filter(_TIME_NAME.fullmatch, sheet if statuses else ()):
        column = read_column(name, sheet[name])
        is_an_age = re.search(r"(?i)(^|[\W_])age|birth", name)
        if column.known.any() and not (column.levels or column.steps or is_an_age):
            found[name] = max(statuses, key=lambda status: _likeness(name, status))
    return found


def _is_status(name: str, levels: list[str]) -> bool:
    says_dead = any(re.search("(?i)dead|deceased|censored", level) for level in levels)
    return len(levels) == 2 and (says_dead or bool(_STATUS_NAME.fullmatch(name)))


def _likeness(time: str, status: str) -> tuple[int, bool]:
    a, b = (set(re.split(r"[\W_]+", name.lower())) for name in (time, status))
    return len(a & b), bool(_OF_DEATH.search(time)) == bool(_OF_DEATH.search(status))


def survival_option(time: str, status: str) -> str:
    """Ready to be pasted into a shell."""
    return f"--survival {shlex.quote(f'{time},{status}')}"
