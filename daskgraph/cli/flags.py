"""Flags, derived from the classes that declare options."""

from collections.abc import Collection
from dataclasses import Field
from typing import Any, Literal, get_args, get_origin

import click

from daskgraph.options.declaring import Options, declared_options, flag


def flags(
    options: type[Options], only: Collection[str] | None = None, without: Collection[str] = ()
) -> list[click.Parameter]:
    """Values stay text: the declaring class converts and checks them, as it does for Python."""
    return [
        parameter
        for declared in declared_options(options)
        for parameter in _flags(declared)
        if not (declared.metadata["python_only"] or declared.metadata["argument"])
        and declared.name not in ("output", *without)
        and (only is None or declared.name in only)
    ]


def arguments(options: type[Options]) -> list[click.Parameter]:
    """Those of an analysis: any that it declares, its input, and further groups or cohorts."""
    declared = {option.name: option.metadata for option in declared_options(options)}
    listed = {name: about["metavar"] for name, about in declared.items() if about["argument"]}
    found: list[click.Parameter] = [
        click.Argument([name], metavar=shown)
        for name, shown in (listed | {"source": "INPUT"}).items()
    ]
    if "versus" in declared:
        found.append(click.Argument(["second"], metavar="[SECOND_INPUT]", required=False))
    else:
        found.append(click.Argument(["cohorts"], metavar="[OTHER_COHORT]...", nargs=-1))
    return found


def output_flag(text: str, metavar: str = "DIR") -> click.Parameter:
    return click.Option(["-o", "--output"], required=True, metavar=metavar, help=text)


def overwrite_flag(what: str) -> click.Parameter:
    return click.Option(["--overwrite"], is_flag=True, help=f"Replace {what}.")


def given(values: dict[str, Any]) -> dict[str, Any]:
    """The flags that the user set, as keywords: `--no-report` gives `report=False`."""
    keywords = {}
    for name, value in values.items():
        if value is True and name.startswith("no_"):
            keywords[name.removeprefix("no_")] = False
        elif value is not False and value not in (None, ()):
            keywords[name] = value
    return keywords


def _flags(declared: Field[Any]) -> list[click.Parameter]:
    """What is on by default may be asked for all the same."""
    if declared.default is True:
        return [_flag(declared), click.Option([flag(declared.name)], is_flag=True, hidden=True)]
    return [_flag(declared)]


def _flag(declared: Field[Any]) -> click.Parameter:
    about, default = declared.metadata, declared.default
    if default is True:
        return click.Option([flag(f"no_{declared.name}")], is_flag=True, help=about["negation"])
    if default is False:
        return click.Option([flag(declared.name)], is_flag=True, help=about["help"])
    return click.Option(
        [flag(declared.name)],
        metavar=about["metavar"] or "|".join(_choices(declared.type)) or "X",
        multiple=about["repeated"],
        nargs=about["values"],
        help=about["help"] + ("" if default in (None, ()) else f" Default: {default}."),
    )


def _choices(kind: Any) -> list[str]:
    if get_origin(kind) is Literal:
        return list(get_args(kind))
    return [choice for member in get_args(kind) for choice in _choices(member)]
