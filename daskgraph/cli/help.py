"""The layout of --help."""

from collections.abc import Collection
from typing import Any

import click

from daskgraph.cli.flags import flags
from daskgraph.options.shared import DataOptions, RunOptions, StudyOptions

_SHARED = {"Study options": StudyOptions, "Data options": DataOptions, "Run options": RunOptions}
_ALL = "daskgraph.help_all"


class Command(click.Command):
    """Its --help has only the `common` options, if it names any, and --help-all has them all."""

    def __init__(self, name: str, common: Collection[str] = (), **settings: Any) -> None:
        super().__init__(name, **settings)
        self.common = common

    def get_params(self, context: click.Context) -> list[click.Parameter]:
        return [*super().get_params(context), *([_HELP_ALL] if self.common else [])]

    def format_options(self, context: click.Context, formatter: click.HelpFormatter) -> None:
        options = [
            option for option in self.get_params(context) if isinstance(option, click.Option)
        ]
        if self.common and not context.meta.get(_ALL):
            by_name = {option.name: option for option in options}
            sections = {"Options": [*(by_name[name] for name in self.common), _HELP_ALL]}
        else:
            headings = {
                option.name: name for name, group in _SHARED.items() for option in flags(group)
            }
            sections = {heading: [] for heading in ("Options", *_SHARED)}
            for option in options:
                sections[headings.get(option.name, "Options")].append(option)
        for heading, members in sections.items():
            if records := list(
                filter(None, (option.get_help_record(context) for option in members))
            ):
                with formatter.section(heading):
                    formatter.write_dl(records)


class Group(click.Group):
    """Lists its commands under their headings, each with its whole summary."""

    def __init__(
        self, name: str, sections: dict[str, list[click.Command]], **settings: Any
    ) -> None:
        commands = [command for section in sections.values() for command in section]
        super().__init__(name, commands, **settings)
        self.sections = sections

    def format_commands(self, context: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, self.commands))
        for heading, commands in self.sections.items():
            formatter.write_paragraph()
            formatter.write_text(heading)
            with formatter.indentation():
                formatter.write_dl(
                    [(f"{command.name:<{width}}", command.help or "") for command in commands]
                )


def _show_all(context: click.Context, _option: click.Parameter, asked: bool) -> None:
    if asked and not context.resilient_parsing:
        context.meta[_ALL] = True
        click.echo(context.get_help())
        context.exit()


_HELP_ALL = click.Option(
    ["--help-all"],
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_show_all,
    help="Show every option.",
)
