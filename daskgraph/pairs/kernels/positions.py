"""Where features lie on the genome, and how far apart."""

from dataclasses import dataclass

import numpy as np

LONGEST_CHROMOSOME = 2**38  # over twice that of any known genome


@dataclass(frozen=True)
class Positions:
    """Each feature's chromosome, as an index of the `names` or −1 if unknown, and its two ends."""

    names: list[str]
    chromosome: np.ndarray
    start: np.ndarray
    end: np.ndarray

    def take(self, genes: np.ndarray | slice) -> "Positions":
        return Positions(self.names, self.chromosome[genes], self.start[genes], self.end[genes])

    @property
    def known(self) -> np.ndarray:
        return self.chromosome >= 0

    def on_one_line(self) -> np.ndarray:
        """Starts and ends, of shape (2, features), with the chromosomes far apart."""
        return 4 * LONGEST_CHROMOSOME * self.chromosome + np.array([self.start, self.end])

    def distances(self, source: np.ndarray, target: np.ndarray) -> np.ndarray:
        """From one feature's end to the other's start, or 0 if they overlap.

        It is infinite between chromosomes, and NaN if a position is unknown.
        """
        a, b = self.take(source), self.take(target)
        gaps = np.maximum(a.start - b.end, b.start - a.end).clip(0)
        gaps = np.where(a.chromosome == b.chromosome, gaps, np.inf)
        return np.where(a.known & b.known, gaps, np.nan)
