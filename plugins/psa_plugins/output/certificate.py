"""certificate.npz, and `verify`, which rechecks a saved result without the solver."""

from __future__ import annotations

import hashlib
import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from psa_damping import InputError
from psa_damping.formula import Formula
from psa_damping.proof.check import Cover, Statement, Witness, check_bound, check_point
from psa_damping.proof.evidence import Evidence

from ..readers import PathLike
from .records import Record, read_record

NAME = "certificate.npz"
_PLAIN_KEYS = ("degrees", "epsilon", "weights", "band", "names", "cases", "spare")


def write_evidence(evidence: Evidence, path: Path) -> None:
    statement, cover = evidence.statement, evidence.cover or Cover([], [])
    plain = {key: getattr(statement, key) for key in _PLAIN_KEYS}
    plain |= {
        "formulas": [formula.text for formula in statement.formulas],
        "point_case": evidence.point.case,
    }
    arrays: dict[str, Any] = {f"matrix_{k}": matrix for k, matrix in enumerate(statement.matrices)}
    np.savez(
        path,
        statement=json.dumps(plain),
        lower=statement.lower,
        upper=statement.upper,
        costs=statement.costs,
        point_vector=evidence.point.vectors,
        cuts=np.array(cover.cuts).reshape(-1, 2),
        cases=np.array([witness.case for witness in cover.witnesses], int),
        points=np.array([witness.z for witness in cover.witnesses], complex),
        vectors=np.array([witness.vectors for witness in cover.witnesses], complex),
        **arrays,
    )


def checksums(record: Record, folder: Path, names: list[str]) -> dict[str, str]:
    """Of files, and of the record itself. They show a change that the mathematics would not."""
    own = json.dumps(
        {key: value for key, value in record.items() if key != "checksums"}, sort_keys=True
    )
    contents = {"result.json": own.encode()} | {
        name: (folder / name).read_bytes() for name in names
    }
    return {name: hashlib.sha256(data).hexdigest() for name, data in contents.items()}


def verify(folder: PathLike) -> Record:
    """What holds of a saved result. Raises `InputError` if anything does not."""
    folder = Path(folder)
    record = read_record(folder)
    try:
        found = _recheck(record, folder)
        names = [
            name
            for name in record["checksums"]
            if name != "result.json" and Path(name).name == name
        ]
        for name, digest in checksums(record, folder, names).items():
            if digest != record["checksums"][name]:
                raise ValueError(f"{name} was changed after it was saved")
    except Exception as error:  # a tampered archive can fail in any way
        reason = (
            str(error) if type(error) is ValueError else f"a file is missing or damaged ({error})"
        )
        raise InputError(
            f"The result in {folder} does not verify: {reason}; run the study again."
        ) from None
    return {"format": record["format"], "verified": True, "guarantee": record["guarantee"], **found}


def read_evidence(record: Record, folder: Path) -> Evidence:
    with np.load(folder / NAME, allow_pickle=False) as archive:
        arrays = dict(archive)
    plain = json.loads(str(arrays["statement"]))
    statement = Statement(
        formulas=[Formula(text) for text in plain["formulas"]],
        matrices=[arrays[f"matrix_{k}"] for k in range(len(plain["formulas"]))],
        **{key: arrays[key] for key in ("lower", "upper", "costs")},
        **{key: plain[key] for key in _PLAIN_KEYS},
    )
    cuts = [(int(axis), value) for axis, value in arrays["cuts"].tolist()]
    entries = zip(
        arrays["cases"].tolist(), arrays["points"].tolist(), arrays["vectors"], strict=True
    )
    return Evidence(
        statement,
        np.array([record["parameters"][name] for name in statement.names]),
        Witness(plain["point_case"], complex(*record["point"]), arrays["point_vector"]),
        Cover(cuts, [Witness(*entry) for entry in entries]) if cuts else None,
    )


def _recheck(record: Record, folder: Path) -> Record:
    is_certified = record["guarantee"] == "certified"
    if not (is_certified or NAME in record["checksums"]):
        return {"point_checked": False, "lower_bound": None, "cells": 0}
    evidence = read_evidence(record, folder)
    statement, values = evidence.statement, record["parameters"] | record["worst_case"]
    held = statement.cases[evidence.point.case]
    if evidence.point.z.real != record["abscissa"] or not all(
        math.isclose(values[name], x) for name, x in held.items()
    ):
        raise ValueError("the abscissa or a parameter is not that of the certificate")
    check_point(statement, evidence.parameters, evidence.point)
    bound = record["lower_bound"] if is_certified else None
    cells = (
        check_bound(statement, evidence.cover or Cover([], []), record["lower_bound"])
        if is_certified
        else 0
    )
    return {"point_checked": True, "lower_bound": bound, "cells": cells}
