"""A square matrix in NumPy's .npy format."""

import io
from tokenize import TokenError

import numpy as np
from numpy.lib import format as npy_format

from algconn_ros.files.formats import matrix
from algconn_ros.files.link_table import MAX_NODES, LinkTable, ReadOptions


def read(data: bytes, reading: ReadOptions) -> LinkTable:
    """Read the matrix. Its header is checked first, and nothing is ever unpickled."""
    reading.refuse_columns("a matrix")
    stream = io.BytesIO(data)
    try:
        first = npy_format.read_magic(stream) == (1, 0)
        header = npy_format.read_array_header_1_0 if first else npy_format.read_array_header_2_0
        shape, _, dtype = header(stream)
    except (ValueError, TypeError, SyntaxError, TokenError, RecursionError) as error:
        raise reading.error(f"not a valid .npy file: {str(error)[:100]}") from None
    if dtype.kind not in "biuf":
        raise reading.error(f"the array must hold real numbers, not {dtype}")
    if len(shape) != 2 or shape[0] != shape[1] or shape[0] < 1:
        raise reading.error(f"the array must be a square matrix, not of shape {shape}")
    reading.check_size(shape[0], MAX_NODES, "nodes")
    if len(data) - stream.tell() < shape[0] ** 2 * dtype.itemsize:
        raise reading.error("the file is cut short")

    def locate(i: int, j: int) -> str:
        return f"entry [{i}, {j}]"

    try:
        values = np.load(io.BytesIO(data), allow_pickle=False).astype(np.float64)
    except ValueError as error:
        raise reading.error(f"not a valid .npy file: {error}") from None
    np.fill_diagonal(values, np.nan_to_num(values.diagonal()))
    if np.isnan(values).any():
        place = locate(*np.argwhere(np.isnan(values))[0].tolist())
        raise reading.error("NaN is not a gain; for no link use 0, or -inf in dB", place)
    return matrix.from_values(values, [], locate, reading)
