"""Random streams that depend on the seed and a unit's index, and on nothing else."""

import zlib

import numpy as np


def random_stream(seed: int, purpose: str, *index: int) -> np.random.Generator:
    """The generator for one use of randomness, such as ("resample", 17)."""
    key = (zlib.crc32(purpose.encode()), *index)
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


def resample_counts(rng: np.random.Generator, samples: int, sampling: str) -> np.ndarray:
    """How often each sample is drawn, by "bootstrap" or in a "half" without replacement."""
    half = sampling == "half"
    return np.bincount(rng.choice(samples, samples // (1 + half), not half), minlength=samples)
