"""`verify` against tampering."""

import json

import numpy as np
import pytest

import fem_models as fem
from models import CHAIN_STUDY
from psa_plugins import load_study
from psa_plugins.output import certificate


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    from psa_plugins import save_result

    folder = tmp_path_factory.mktemp("proved")
    (folder / "study.toml").write_text(CHAIN_STUDY + "[solver]\ncertify = true\n")
    save_result(fem.optimize(load_study(folder / "study.toml")), folder / "out")
    return folder / "out"


def test_verify_accepts_what_was_saved(saved, run):
    found = run("verify", saved)
    assert found["cells"] > 10 and found["lower_bound"] == pytest.approx(-0.0887673752, abs=2e-8)


def drop_a_cell(record, arrays):
    arrays.update({key: arrays[key][:-1] for key in ("cuts", "cases", "points", "vectors")})


def raise_the_witnesses_too(record, arrays):
    record["lower_bound"] += 1e-6
    arrays["points"] += 1e-6


@pytest.mark.parametrize(
    ("tamper", "words"),
    [
        (
            lambda record, _: record.update(lower_bound=record["lower_bound"] + 1e-9),
            "left of the claimed bound",
        ),
        (raise_the_witnesses_too, "does not hold"),
        (drop_a_cell, "do not cover the box"),
        (lambda _, arrays: arrays["vectors"][3, 0].__iadd__(0.2), "cell 4 does not hold"),
        (
            lambda record, _: record.update(abscissa=0.5, point=[0.5, 1]),
            "not in the pseudospectrum",
        ),
    ],
)
def test_verify_refuses_a_forgery_even_with_fresh_checksums(
    tamper, words, saved, tmp_path, refused
):
    record, arrays = (
        json.loads((saved / "result.json").read_text()),
        dict(np.load(saved / "certificate.npz")),
    )
    tamper(record, arrays)
    np.savez(tmp_path / "certificate.npz", **arrays)
    record["checksums"] = certificate.checksums(record, tmp_path, ["certificate.npz"])
    (tmp_path / "result.json").write_text(json.dumps(record))
    assert words in refused("verify", tmp_path)


def test_verify_notices_a_change_that_the_mathematics_would_not(saved, tmp_path, refused):
    for path in saved.iterdir():
        (tmp_path / path.name).write_bytes(path.read_bytes())
    record = json.loads((saved / "result.json").read_text())
    record["dampers"][0]["viscosity"] = 5
    (tmp_path / "result.json").write_text(json.dumps(record))
    assert "result.json was changed" in refused("verify", tmp_path)
