"""Upper bounds on the inner products of rows of length 1, from products of 8-bit integers.

A processor with 8-bit dot products takes those about four times as fast as in single precision.
Each row is rounded to whole multiples of a step of its own. If that moves two rows by the lengths
a and b, their product moves by at most a + b + ab, by Cauchy-Schwarz. Integers multiply exactly.
"""

import os
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from daskgraph.jit import summing_kernel

TOP_LEVEL = 255
LARGEST = 127
MOST_SAMPLES = 2**31 // (2 * LARGEST + 1) // LARGEST  # whose sum fits 32 bits
COLUMNS_AT_ONCE = 128  # whose products stay in the second-level cache
_ROUNDING = 1e-5  # covers that of the few steps in single precision

# An ONNX model of one node, c = MatMulInteger(a − 128, b). A test builds it again.
MODEL = bytes.fromhex(
    "08073a4c0a1b0a01610a01620a017a120163220d4d61744d756c496e74656765721201672a0910022a028001"
    "42017a5a090a016112040a0208025a090a016212040a02080362090a016312040a02080642040a00100d"
)


class Rounded(NamedTuple):
    """Each row is its `steps` times some `whole` numbers, but for a rest of the length `errors`."""

    whole: np.ndarray
    steps: np.ndarray
    errors: np.ndarray

    @classmethod
    def of(cls, rows: np.ndarray) -> "Rounded":
        rounded = cls(np.empty(rows.shape, np.int8), *np.empty((2, len(rows)), np.float32))
        _round(np.ascontiguousarray(rows), *rounded)
        return rounded

    def as_rows(self) -> "Rounded":
        """The library takes the left factor without a sign, so 128 is added."""
        return self._replace(whole=self.whole.view(np.uint8) ^ 128)

    def as_columns(self) -> "Rounded":
        """In strips of shape (samples, `COLUMNS_AT_ONCE`), of which the last is padded."""
        whole = np.pad(self.whole, ((0, -len(self.whole) % COLUMNS_AT_ONCE), (0, 0)))
        strips = whole.reshape(-1, COLUMNS_AT_ONCE, whole.shape[1]).transpose(0, 2, 1)
        return self._replace(whole=np.ascontiguousarray(strips))


def are_fast() -> bool:
    """Whether the library is installed, and the processor has 8-bit dot products.

    Without those, the library adds in 16 bits, and the largest numbers overflow.
    """
    try:
        _session()
    except ImportError:
        return False
    largest = np.full((64, 64), LARGEST, np.int8)
    return bool((_product(largest.view(np.uint8) ^ 128, largest) == 64 * LARGEST**2).all())


class Levels(NamedTuple):
    """A pair of level k has an absolute product under (k + 1) / 255 of a limit, unless k is 255.

    Attributes
    ----------
    values : ndarray of shape (strips, rows, `COLUMNS_AT_ONCE`)
        They are 0 where there is no pair.
    tops : ndarray of shape (strips, rows)
    reaching : ndarray
        How many levels reach each of some rungs.
    """

    values: np.ndarray
    tops: np.ndarray
    reaching: np.ndarray

    @classmethod
    def of(
        cls, rows: Rounded, columns: Rounded, diagonal: int, limit: float, rungs: np.ndarray
    ) -> "Levels":
        """Row i has pairs from column `i + diagonal` on."""
        shape, gain = (len(columns.whole), len(rows.whole)), TOP_LEVEL / limit
        values, tops = np.empty((*shape, COLUMNS_AT_ONCE), np.uint8), np.empty(shape, np.uint8)
        reaching, rungs = np.zeros(len(rungs), np.int64), rungs.astype(np.uint8)
        of_rows = (gain * np.array([rows.steps, rows.errors + _ROUNDING])).astype(np.float32)
        of_columns = np.zeros((2, shape[0] * COLUMNS_AT_ONCE), np.float32)
        errors = gain * columns.errors * (1 + rows.errors.max())
        of_columns[:, : len(errors)] = columns.steps, errors
        for number, strip in enumerate(columns.whole):
            start = number * COLUMNS_AT_ONCE
            ends = diagonal - start, len(errors) - start
            products, of_strip = _product(rows.whole, strip), of_columns[:, start:]
            _level(products, of_rows, of_strip[0], of_strip[1], *ends, values[number], tops[number])
            _count(values[number].reshape(-1), rungs, reaching)
        return cls(values, tops, reaching)


def _product(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return _session().run(None, {"a": a, "b": b})[0]


@cache
def _session() -> Any:
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"  # or the library would report its use to its makers
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    return onnxruntime.InferenceSession(MODEL, options, providers=["CPUExecutionProvider"])


@summing_kernel
def _round(rows: np.ndarray, whole: np.ndarray, steps: np.ndarray, errors: np.ndarray) -> None:
    for i in range(len(rows)):
        row, bits = rows[i], rows[i].view(np.int64)
        largest = 0  # whole numbers compare as the sizes that they encode do, and vectorise
        for k in range(len(row)):
            largest = max(largest, bits[k] & 0x7FFFFFFFFFFFFFFF)
        steps[i] = max(np.int64(largest).view(np.float64), 1e-30) / LARGEST
        step, squares = np.float64(steps[i]), 0.0
        for k in range(len(row)):
            nearest = np.rint(row[k] * (1 / step))
            whole[i, k] = np.int32(nearest)
            squares += (row[k] - nearest * step) ** 2
        errors[i] = np.sqrt(squares)


@summing_kernel
def _level(
    products: np.ndarray,
    of_rows: np.ndarray,
    steps: np.ndarray,
    errors: np.ndarray,
    diagonal: int,
    width: int,
    levels: np.ndarray,
    tops: np.ndarray,
) -> None:
    for i in range(len(products)):
        step, error, top = of_rows[0, i], of_rows[1, i], np.uint8(0)
        for j in range(levels.shape[1]):
            bound = abs(np.float32(products[i, j])) * steps[j] * step + errors[j] + error
            levels[i, j] = min(np.int32(bound), np.int32(TOP_LEVEL))
        if i + diagonal > 0 or width < COLUMNS_AT_ONCE:
            for j in range(levels.shape[1]):
                levels[i, j] *= i + diagonal <= j < width
        for j in range(levels.shape[1]):
            top = max(top, levels[i, j])
        tops[i] = top


@summing_kernel
def _count(found: np.ndarray, rungs: np.ndarray, counts: np.ndarray) -> None:
    """In stretches that stay in the first-level cache, and whose counts fit 16 bits."""
    for start in range(0, len(found), 2**14):
        stretch = found[start : start + 2**14]
        for number in range(len(rungs)):
            rung, count = rungs[number], np.uint16(0)
            for k in range(len(stretch)):
                count = np.uint16(count + np.uint16(stretch[k] >= rung))
            counts[number] += count
