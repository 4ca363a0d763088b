"""The commands, and how their errors become messages and exit statuses."""

import gc
import io
import os
import signal
import sys
from functools import partial
from importlib import import_module
from typing import Any, NoReturn, get_args

import click

from daskgraph.analyses.subsets.options import SampleSizeOptions
from daskgraph.cli.flags import arguments, flags, given, output_flag, overwrite_flag
from daskgraph.cli.help import Command, Group
from daskgraph.errors import InputError, RunError
from daskgraph.limits import address_cap, plainly_out_of_room, require_addresses
from daskgraph.options.shared import COMMON, DataOptions, RunOptions
from daskgraph.registry import ANALYSES, Topic, analysis_named
from daskgraph.simulate.options import SimulateOptions
from daskgraph.version import __version__

_RESULT = click.Argument(["result"], metavar="RESULT")
_DRY_RUN = click.Option(["--dry-run"], is_flag=True, help="Only say what the run would take.")


def _call(target: str, *fixed: Any, **values: Any) -> None:
    module, function = target.split(":")
    require_addresses(threads=1)
    with plainly_out_of_room(values.get("output")):
        getattr(import_module(f"daskgraph.cli.{module}"), function)(*fixed, **given(values))


def _command(
    name: str, text: str | None, target: str, parameters: list[click.Parameter]
) -> click.Command:
    return Command(name, callback=partial(_call, target), params=parameters, help=text)


def _analyses() -> dict[str, list[click.Command]]:
    """By topic."""
    found: dict[str, list[click.Command]] = {topic: [] for topic in get_args(Topic)}
    folder = output_flag("Result folder. An unfinished run in it is resumed.")
    for analysis in map(analysis_named, ANALYSES):
        options = analysis.options
        found[analysis.topic].append(
            Command(
                analysis.name,
                common=("output", *options.common, *COMMON),
                callback=partial(_call, "analyse:analyse", analysis.name),
                params=[*arguments(options), folder, *flags(options), _DRY_RUN],
                help=options.__doc__,
            )
        )
    return found


def _for_inputs() -> list[click.Command]:
    source = click.Argument(["source"], metavar="INPUT")
    return [
        _command(
            "demo",
            "Analyse the leukemia data that come with daskgraph.",
            "demo:demo",
            [
                output_flag("Folder for the results."),
                click.Option(
                    ["--only-data"],
                    is_flag=True,
                    help="Only write the matrix and its sample sheet, for the tutorial.",
                ),
                *flags(RunOptions),
            ],
        ),
        _command(
            "info",
            "Show how a matrix will be read, or what a result holds.",
            "data:info",
            [source, *flags(DataOptions)],
        ),
        _command(
            "import",
            "Write a matrix as a Zarr store, which later runs read faster.",
            "data:import_store",
            [
                source,
                output_flag("The store to write.", "STORE.zarr"),
                *flags(DataOptions),
                overwrite_flag("a store that is there"),
                *flags(RunOptions, {"workers", "scheduler", "wait", "quiet"}),
            ],
        ),
    ]


def _for_results() -> list[click.Command]:
    return [
        _command(
            "report",
            "Write a result's report.html, or its figures.",
            "publishing:report",
            [
                _RESULT,
                click.Option(["--figures"], metavar="DIR", help="Write each figure here instead."),
                click.Option(
                    ["--format", "form"],
                    type=click.Choice(["pdf", "svg", "png"]),
                    metavar="pdf|svg|png",
                    help="The format of --figures. Default: pdf.",
                ),
            ],
        ),
        _command(
            "export",
            "Write a result for a spreadsheet, Cytoscape, scanpy or a gene-set tool.",
            "publishing:export",
            [
                _RESULT,
                output_flag(
                    "Ends in .tsv or .csv (with .gz too), .xlsx, .graphml, .sif, .gmt or .h5ad.",
                    "FILE",
                ),
                click.Option(["--table"], metavar="NAME", help="For TSV and CSV. Default: edges."),
                click.Option(["--top"], type=int, metavar="N", help="Only the strongest edges."),
                click.Option(
                    ["--set", "set_number"],
                    type=int,
                    metavar="N",
                    help="For GraphML: only this program, module or cluster, with all its members.",
                ),
                overwrite_flag("the file"),
            ],
        ),
        _command(
            "recut",
            "Cut a finished network at another FDR, without refitting.",
            "analyse:recut",
            [
                _RESULT,
                output_flag("Folder for the new result."),
                click.Option(["--fdr"], required=True, metavar="X", help="The new FDR."),
                *flags(RunOptions, {"overwrite", "report", "quiet"}),
            ],
        ),
    ]


def _for_planning() -> list[click.Command]:
    return [
        _command(
            "simulate",
            SimulateOptions.__doc__,
            "simulating:simulate",
            [
                click.Argument(["analysis"], metavar="ANALYSIS"),
                output_flag("Folder for the matrix, its sample sheet and the truth."),
                *flags(SimulateOptions),
                overwrite_flag("an earlier simulation's files"),
            ],
        ),
        _command(
            "score",
            "Compare a result with a table of the true edges or modules.",
            "simulating:score",
            [_RESULT, click.Argument(["truth"], metavar="TRUTH")],
        ),
        _command(
            "sample-size",
            SampleSizeOptions.__doc__,
            "planning:sample_size",
            flags(SampleSizeOptions),
        ),
    ]


def _for_jobs() -> list[click.Command]:
    job = [
        click.Argument(["job"], metavar="JOB.toml"),
        click.Option(["-o", "--output"], metavar="DIR", help="In place of the job's output."),
        _DRY_RUN,
    ]
    return [
        _command("run", "Run a job file.", "jobs:run", [*job, *flags(RunOptions)]),
        _command(
            "submit",
            "Leave a job file to a cluster, and return at once.",
            "jobs:submit",
            [*job, *flags(RunOptions, without={"workers"})],
        ),
        _command(
            "status",
            "Show the state of the run in a folder, or list a scheduler's jobs.",
            "jobs:status",
            [
                click.Argument(["result"], metavar="[RESULT]", required=False),
                *flags(RunOptions, {"scheduler", "wait"}),
            ],
        ),
        _command("cancel", "Stop a run, so that it can be resumed.", "jobs:cancel", [_RESULT]),
    ]


def commands() -> click.Group:
    sections = {
        "How do I start?": _for_inputs(),
        **_analyses(),
        "How do I use a result?": _for_results(),
        "What could my study find?": _for_planning(),
        "How do I run long jobs?": _for_jobs(),
    }
    group = Group(
        "daskgraph",
        sections,
        help="Gene networks with controlled errors, on a laptop or a Dask cluster.",
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    return click.version_option(__version__, prog_name="daskgraph")(group)


def run(line: list[str]) -> int:
    """Carry out a command line, and return its exit status."""
    try:
        return commands().main(line, "daskgraph", standalone_mode=False) or 0
    except click.ClickException as error:
        error.show()
        return error.exit_code
    except click.Abort:
        click.echo("Interrupted. Repeat the command to resume.", err=True)
        return 1
    except Exception as error:
        from daskgraph.storage import s3

        if not (isinstance(error, InputError | RunError | OSError) or s3.is_failure(error)):
            raise
        click.echo(f"Error: {error}", err=True)
        return 2 if isinstance(error, InputError) else 1


def main() -> NoReturn:
    # Importing the libraries makes millions of objects that the collector would scan in vain.
    gc.set_threshold(100_000, 50, 100)
    # The engine supplies the threads; BLAS's own would only spin while it starts.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("VECLIB_MAXIMUM_THREADS", "1")  # Apple's, which only heeds this
    if address_cap() < float("inf"):  # Arrow's own allocator reserves a gigabyte
        os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    # As process 1 of a container it would ignore SIGTERM, which now stops a run as Ctrl-C does.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    status = run(sys.argv[1:])
    gc.freeze()
    sys.exit(status)
