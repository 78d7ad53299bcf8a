"""TOML as people type it, with a cure for the usual slips."""

import re
import tomllib
from pathlib import Path
from typing import Any

from ..readers.text import FileError, read_text

_FORTRAN_EXPONENT = re.compile(r"(?<![\w\"'./])([-+]?\d+)(?:\.(\d*))?[dD]([-+]?\d+)(?![\w\"'.])")
_CURES = (
    ("[“”‘’]", 'use straight quotes, as in "c"'),
    (r"=\s*[-+]?\d+,\d|;", "write decimals with a point and separate values with commas"),
    (r'"[^"]*\\', "write paths with forward slashes"),
    (r"(?<![\w.])\.\d|\d\.(?!\d)", "put a digit on both sides of a decimal point"),
    (r"^[^=\[#]*$", "start a remark with #"),
    (r"=\s*[A-Za-z]", 'put text and formulas in quotes, as in "c"'),
)


def read_toml(path: Path) -> dict[str, Any]:
    lines = read_text(path).replace("\xa0", " ").split("\n")
    while True:
        try:
            return tomllib.loads("\n".join(lines))
        except RecursionError:
            raise FileError(
                path, "It is nested too deeply to be a study; check the path."
            ) from None
        except ValueError as error:
            problem, _, where = str(error).partition(" (at ")
            number = int(found[1]) if (found := re.match(r"line (\d+)", where)) else len(lines)
            line = lines[number - 1]
            lines[number - 1] = _FORTRAN_EXPONENT.sub(lambda m: f"{m[1]}.{m[2] or 0}e{m[3]}", line)
            if lines[number - 1] == line:
                cure = next((cure for slip, cure in _CURES if re.search(slip, line)), "correct it")
                if problem.startswith("Cannot"):
                    cure = "give each key and table once"
                raise FileError(
                    path, f"This is not valid TOML ({problem}); {cure}.", number
                ) from None
