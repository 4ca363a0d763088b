"""Write reference.md from the commands' own declarations."""

from pathlib import Path

import click

import daskgraph
from daskgraph.cli.flags import flags
from daskgraph.cli.main import commands
from daskgraph.errors import in_words
from daskgraph.options.shared import DataOptions, RunOptions, StudyOptions

PAGE = Path(__file__).with_name("reference.md")
INTRODUCTION = """# Reference

In Python an option is a keyword: `--min-strength 0.7` is `min_strength=0.7`, and `--no-report` is
`report=False`. Analyses there also take `output` and `client`. Bad input raises `dg.InputError`,
and a failed run `dg.RunError`. The [public names](#python) are listed last; the package's
modules are private.
"""


def table(parameters: list[click.Parameter]) -> str:
    rows = [
        f"| `{' '.join([*parameter.opts, parameter.metavar or '']).strip()}` | {parameter.help} |"
        for parameter in parameters
        if isinstance(parameter, click.Option) and not parameter.hidden
    ]
    rows = [
        "| " + row[2:-2].replace("|", "\\|").replace("` \\| ", "` | ", 1) + " |" for row in rows
    ]
    return "\n".join(["| Option | Meaning |", "|---|---|", *rows]) + "\n" if rows else ""


def python_names() -> str:
    names = sorted(set(daskgraph.__all__) - {"__version__"}, key=str.lower)
    rows = [f"| `{name}` | {getattr(daskgraph, name).__doc__.splitlines()[0]} |" for name in names]
    return "\n".join(["| Name | `help(dg.NAME)` has the rest |", "|---|---|", *rows]) + "\n"


def reference() -> str:
    groups = {
        "study options": flags(StudyOptions),
        "data options": flags(DataOptions, only=vars(DataOptions)["__annotations__"]),
        "run options": flags(RunOptions),
    }
    parts = [INTRODUCTION]
    for name, command in commands().commands.items():
        own, shared = list(command.params), []
        for group, members in groups.items():
            names = {member.name for member in members}
            if names <= {parameter.name for parameter in own}:
                own = [parameter for parameter in own if parameter.name not in names]
                shared.append(f"[{group}](#{group.replace(' ', '-')})")
        arguments = [
            parameter.metavar or "" for parameter in own if isinstance(parameter, click.Argument)
        ]
        also = f" It also takes the {in_words(shared)}." if shared else ""
        parts += [f"## {' '.join([name, *arguments])}\n", f"{command.help}{also}\n", table(own)]
    for group, members in groups.items():
        parts += [f"## {group.capitalize()}\n", table(members)]
    return "\n".join(filter(None, [*parts, "## Python\n", python_names()]))


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
