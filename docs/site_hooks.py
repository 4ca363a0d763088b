"""The pages of the site that are no files here: the README, the changelog and Python's names."""

from pathlib import Path

from mkdocs.structure.files import File

import daskgraph

ROOT = Path(__file__).parents[1]
AT_THE_ROOT = {"README.md": "index.md", "CHANGELOG.md": "changelog.md"}


def on_files(files, config):
    for name, page in AT_THE_ROOT.items():
        text = (ROOT / name).read_text(encoding="utf-8").replace("](docs/", "](")
        files.append(File.generated(config, page, content=text))
    names = sorted(set(daskgraph.__all__) - {"__version__"}, key=str.lower)
    python = "\n\n".join(["# Python", *(f"::: daskgraph.{name}" for name in names)])
    files.append(File.generated(config, "python.md", content=python))
    return files


def on_page_markdown(markdown, **_):
    for name, page in AT_THE_ROOT.items():
        markdown = markdown.replace(f"](../{name}", f"]({page}").replace(f"]({name}", f"]({page}")
    return markdown
