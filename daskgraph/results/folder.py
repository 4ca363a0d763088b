"""The names in a result folder, and its summary."""

from pathlib import Path
from typing import Any

from daskgraph.errors import InputError
from daskgraph.storage import read_json, write_json

SUMMARY = "summary.json"
EDGES = "edges.parquet"
ARRAYS = "result.zarr"
WORK = ".daskgraph"  # holds an unfinished run


def read_summary(folder: Path) -> dict[str, Any] | None:
    """The summary of a finished run, or None if daskgraph finished none here."""
    summary = read_json(folder / SUMMARY)
    return summary if {"format_version", "analysis", "files"} <= summary.keys() else None


def add_file(folder: Path, name: str) -> Path:
    """List a file as part of a finished result, so that --overwrite may replace it."""
    summary = read_json(folder / SUMMARY)
    if name not in summary["files"]:
        if (folder / name).exists():
            raise InputError(f"daskgraph did not write {folder / name}. Move it away.")
        write_json(folder / SUMMARY, summary | {"files": sorted([*summary["files"], name])})
    return folder / name
