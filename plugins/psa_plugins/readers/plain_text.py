"""Tables with no banner: CSV, CalculiX's .sti and .mas, and Abaqus's .mtx in both layouts."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from psa_damping.linalg.matrices import Array

from .entries import check_shape, read_entries
from .labelled import FileMatrix, dof_keys, from_keys
from .matrix_market import read_array, read_coordinates
from .table import Table
from .text import FileError


class PlainTextReader:
    priority = 0.1

    @staticmethod
    def recognizes(path: Path, head: bytes) -> bool:
        return b"\0" not in head

    @staticmethod
    def read(path: Path, name: str | None) -> FileMatrix:
        table = Table(path)
        rows = [row for _, row in table.first_rows]
        first, width = rows[0], len(rows[-1])
        is_square_header = len(first) > 1 and first[0] == first[1] >= 1 and _whole(first)
        if len(first) == 2 and width == 1 and is_square_header:
            return FileMatrix(read_array(table, 1, "general"))
        if width not in (3, 4, 5) or not _whole(first[: 4 if width == 5 else 2]):
            return FileMatrix(_dense(table, width))
        if table.line_of(width - 1) and not table.line_of(width):  # as many rows as columns
            matrix = _dense(table, width)
            if (
                width == 5
                and _could_be_entries(matrix[:, 1:4:2], 6)
                and not (matrix[:, :4] % 1).any()
                and not np.array_equal(matrix, matrix.T)
            ):
                return _by_node_and_component(table)
            if (
                width != 3
                or not _could_be_entries(matrix[:, :2], 3)
                or np.array_equal(matrix, matrix.T)
            ):
                return FileMatrix(matrix)
            if not (is_square_header and first[2] == 2):
                raise FileError(
                    path,
                    "Its three rows could be a 3 × 3 matrix or three entries; start it with a "
                    "%%MatrixMarket banner, or give the matrix as `values`.",
                )
        if _is_heading(first):
            return FileMatrix(_dense(table, width))
        if width == 5:
            return _by_node_and_component(table)
        if (
            len(first) == 3
            and is_square_header
            and (first[0] > 1 or first[2] == 1 == len(rows) - 1)
        ):
            return FileMatrix(read_coordinates(table, width - 2, "unknown"))
        entries = read_entries(table, width)
        size = int(max(entries.rows.max(), entries.columns.max())) + 1
        return FileMatrix(entries.matrix(size, "unknown", path), may_be_larger=True)


def _whole(numbers: list[float]) -> bool:
    return all(number.is_integer() for number in numbers)


def _could_be_entries(places: Array, most: int) -> bool:
    return bool((places % 1 == 0).all() and places.min() >= 1 and places.max() <= most)


def _is_heading(row: list[float]) -> bool:
    """A spreadsheet's numbering of the columns."""
    return len(row) > 1 and row[0] in (0, 1) and row == [row[0] + k for k in range(len(row))]


def _dense(table: Table, width: int) -> Array:
    first = table.first_rows[0][1]
    has_row_numbers = _is_heading(first) and len(first) == width - 1
    check_shape(width, width, table.path, table.first_rows[0][0])
    rows = np.vstack(list(table.chunks(width, skip=int(has_row_numbers))))[
        :, int(has_row_numbers) :
    ]
    if len(rows) == width + 1 and _is_heading(first):
        rows = rows[1:]
    if len(rows) == width - 1 == rows.shape[1] - 1 and _is_heading(rows[:, 0].tolist()):
        rows = rows[:, 1:]
    if len(rows) != rows.shape[1]:
        problem = (
            f"It has {len(rows)} rows of {rows.shape[1]} numbers; give a square matrix, or rows "
            "of i, j, value."
        )
        raise FileError(table.path, problem, table.line_of(len(rows) - 1))
    return rows


def _by_node_and_component(table: Table) -> FileMatrix:
    """Abaqus's MATRIX INPUT layout. Its internal nodes have negative labels."""
    rows, columns, values, count = [], [], [], 0
    for block in table.chunks(5):
        labels, components = block[:, :4], block[:, 1:4:2]
        is_odd = (labels % 1 != 0).any(axis=1) | (abs(labels) > 1e12).any(axis=1)
        if len(bad := np.flatnonzero(is_odd | ((components < 1) | (components > 30)).any(axis=1))):
            problem = (
                "This is not node, DOF, node, DOF, value; the DOF is out of range, so "
                "export it again."
            )
            raise FileError(table.path, problem, table.line_of(count + bad[0]))
        rows.append(dof_keys(block[:, 0], block[:, 1]))
        columns.append(dof_keys(block[:, 2], block[:, 3]))
        values.append(block[:, 4].copy())
        count += len(block)
    return from_keys(
        np.concatenate(rows), np.concatenate(columns), np.concatenate(values), "unknown", table.path
    )
