"""Which samples a resample holds."""

import numpy as np

from daskgraph.engine.streams import random_stream

DRAWN_SHARE = 0.9


def fixed_stream(purpose: str, *index: int) -> np.random.Generator:
    """The same in every run, so that the programs depend on the data alone."""
    return random_stream(0, purpose, *index)


def draw_samples(subjects: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The samples of a random nine tenths of the subjects.

    A subject is known by the place of its first sample, so its number changes nothing.
    """
    firsts = np.sort(np.unique(subjects, return_index=True)[1])
    drawn = rng.permutation(firsts)[: int(DRAWN_SHARE * len(firsts))]
    return np.flatnonzero(np.isin(subjects, subjects[drawn]))
