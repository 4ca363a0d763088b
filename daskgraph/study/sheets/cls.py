"""GenePattern's CLS, a sample sheet that labels the samples by position."""

from pathlib import Path

from daskgraph.errors import InputError
from daskgraph.io.tables.textfile import open_text


def class_rows(path: Path, samples: list[str], encoding: str | None) -> list[list[str]]:
    with open_text(path, encoding) as text:
        lines = [line.replace("#", " ").split() for line in text.lines() if line.strip()]
    labels = [label for line in lines[2:] for label in line]
    if len(labels) != len(samples):
        raise InputError(
            f"{path} has {len(labels)} labels for {len(samples)} samples. Check the pair."
        )
    names = [] if lines[0] == ["numeric"] else lines[1]
    if names and not set(labels) <= set(names):
        numbered = {str(index) for index in range(len(names))} >= set(labels)
        order = list(map(str, range(len(names))) if numbered else dict.fromkeys(labels))
        if len(order) != len(names):
            raise InputError(
                f"{path} names {len(names)} classes but uses {len(order)}. Correct it."
            )
        labels = [names[order.index(label)] for label in labels]
    return [["sample", "class"], *map(list, zip(samples, labels, strict=True))]
