"""Run each tutorial in a temporary folder, and draw the pictures that it shows."""

import re
import shlex
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import daskgraph as dg
from daskgraph.cli.main import run

DOCS = Path(__file__).resolve().parent
TUTORIALS = ("tutorial.md", "experiment.md")
FOLDERS = {"replicate": "women"}  # the others are named after their analysis


def commands(tutorial):
    blocks = re.findall(r"```sh\n(.*?)```", (DOCS / tutorial).read_text("utf-8"), re.DOTALL)
    return [shlex.split(line)[1:] for line in "".join(blocks).replace("\\\n", "").splitlines()]


if __name__ == "__main__":
    for tutorial in TUTORIALS:
        with TemporaryDirectory() as folder, chdir(folder):
            for command in commands(tutorial):
                run(command)
            text = (DOCS / tutorial).read_text("utf-8")
            for analysis, name in re.findall(r"pictures/(\w+)-(\w+)\.png", text):
                figure = dg.figures(FOLDERS.get(analysis, analysis))[name]
                figure.savefig(DOCS / "pictures" / f"{analysis}-{name}.png", dpi=100)
