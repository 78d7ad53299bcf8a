"""Rows of numbers in text, read in chunks so that a large export needs little memory."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path
from typing import IO

import numpy as np

from psa_damping.linalg.matrices import Array

from .text import FileError, fortran_float, looks_cut, open_text

_CHUNK_CHARACTERS = 2**19
_SAMPLE_LINES = 200
_COMMENT = ("%", "#", "*", "!", "$")
_PLAIN = {"D": "E", "d": "e", "−": "-", '"': " ", "\x1a": " ", "\xa0": " ", ";": " "}
_COMMA_SEPARATES = str.maketrans({**_PLAIN, ",": " "})
_COMMA_IS_DECIMAL = str.maketrans({**_PLAIN, ",": "."})
_SPACED_NUMBERS = re.compile(r"\d[ \t]+[-+.\d]")


class Table:
    """The numeric rows of a file. Titles may stand above them, and comments anywhere.

    Fields are separated by blanks, commas or semicolons. Where something else separates them, a
    comma is a decimal mark.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.titles: list[str] = []
        self.first_rows: list[tuple[int, list[float]]] = []
        with open_text(path) as stream:
            lines = ((n, line) for n, line in enumerate(stream, 1) if line.strip(' \t\n,;"\x1a'))
            for number, line in lines:
                if _is_data(line):
                    sample = [(number, line), *islice(lines, _SAMPLE_LINES)]
                    break
                self.titles.append(line.strip())
            else:
                raise FileError(path, "It holds no rows of numbers; export it again.")
        sample = [(number, line) for number, line in sample if not _is_comment(line)]
        decimal = any(
            ";" in line or _SPACED_NUMBERS.search(line.replace('"', "")) for _, line in sample
        )
        quoted = any(re.search(r'"[^"]*\d,\d[^"]*"', line) for _, line in sample)
        self._unquote = quoted and not decimal
        self._plain = _COMMA_IS_DECIMAL if decimal else _COMMA_SEPARATES
        self.first_rows = [(number, self._row(line, number)) for number, line in sample[:3]]

    def chunks(self, columns: int, skip: int = 0) -> Iterator[Array]:
        """Blocks of rows, after the first `skip`."""
        if len(self.first_rows) <= skip:
            return
        number = self.first_rows[skip][0]
        with open_text(self.path) as stream:
            for _ in range(number - 1):
                stream.readline()
            for text in _whole_lines(stream):
                yield self._block(text, number, columns)
                number += text.count("\n")
                ending = [
                    line.replace(",", " ").split()[-1:] for line in text[-400:].split("\n")[-2:]
                ]
                if len(ending) == 2 and all(ending) and looks_cut(ending[0][0], ending[1][0]):
                    raise FileError(
                        self.path, "Its last number is cut short; export it again.", number
                    )

    def line_count(self) -> int:
        with open_text(self.path) as stream:
            return sum(1 for _ in stream)

    def line_of(self, row: int) -> int:
        """The line that holds a row of numbers, counted from 0."""
        with open_text(self.path) as stream:
            numbers = (n for n, line in enumerate(stream, 1) if _is_data(line))
            return next(islice(numbers, row, None), 0)

    def _block(self, text: str, first_line: int, columns: int) -> Array:
        try:
            with warnings.catch_warnings(action="ignore"):
                block = _parsed(self._cleaned(text).split("\n"), columns)
            if block.shape[1] == columns and np.isfinite(block).all():
                return block
        except ValueError:
            pass
        rows = self._slowly(enumerate(text.split("\n"), first_line), columns)
        return np.fromiter(chain.from_iterable(rows), float).reshape(-1, columns)

    def _slowly(self, lines: Iterable[tuple[int, str]], columns: int) -> Iterator[list[float]]:
        for number, line in lines:
            if not _is_comment(line) and (row := self._row(line, number)):
                if len(row) != columns:
                    raise FileError(
                        self.path,
                        f"This row has {len(row)} numbers where {columns} are expected; "
                        "the file is cut short or damaged, so export it again.",
                        number,
                    )
                yield row

    def _cleaned(self, text: str) -> str:
        if self._unquote:
            text = re.sub(r'"([^"\n]*)"', lambda match: match[1].replace(",", "."), text)
        for code, plain in self._plain.items():  # far faster than `translate`
            text = text.replace(chr(code), str(plain))
        return text

    def _row(self, line: str, number: int) -> list[float]:
        row = []
        for word in self._cleaned(re.split("[%#!]", line)[0]).split():
            try:
                row.append(fortran_float(word))
            except ValueError:
                problem = f"'{line.strip()[:50]}' is not a row of numbers; correct it."
                raise FileError(self.path, problem, number) from None
        if not np.isfinite(row).all():
            raise FileError(
                self.path, "This row holds NaN or infinity; correct it at its source.", number
            )
        return row


def _parsed(lines: list[str], columns: int) -> Array:
    """Indices are parsed as integers where they are such, which halves the time."""
    if columns in (3, 5):
        with suppress(ValueError):
            layout = np.dtype([("indices", np.int64, columns - 1), ("value", float)])
            rows = np.loadtxt(lines, layout, comments=None, ndmin=1)
            return np.column_stack([rows["indices"], rows["value"]])
    return np.loadtxt(lines, comments=None, ndmin=2)


def _whole_lines(stream: IO[str]) -> Iterator[str]:
    while text := stream.read(_CHUNK_CHARACTERS):
        yield text + stream.readline()


def _is_comment(line: str) -> bool:
    return line.lstrip(' \t"').startswith(_COMMENT)


def _is_data(line: str) -> bool:
    words = re.split("[%#!]", line)[0].translate(_COMMA_SEPARATES).split()
    try:
        return bool([fortran_float(word) for word in words])
    except ValueError:
        return False
