"""Friction models: worst cases, thresholds, sweeps and the project's own brake."""

import csv
import runpy
from dataclasses import replace

import numpy as np
import pytest
import scipy.linalg as sl
import scipy.sparse as sp

import fem_models as fem
import psa_damping as psa
from models import EXAMPLES
from psa_plugins import load_study
from truth import eigenvalues, internal_damping

TINY = fem.Uncertainty(epsilon=1e-4, reference_frequency=1 / (2 * np.pi))
COUPLED = """
[parameters]
friction = [0, 1]
[model]
kind = "mode_coupling"
friction = "friction"
"""


def test_undamped_modes_coalesce_at_the_closed_form():
    study = fem.Study(fem.mode_coupling("mu", (100, 75), 0), parameters={"mu": (0, 1)})
    found = fem.threshold(study, "mu")
    assert found.nominal == pytest.approx((100**2 - 75**2) / (2 * 100 * 75), abs=1e-8)
    assert found.robust == 0 and "lower bound" in found.warnings[0]


def test_a_narrow_window_of_flutter_is_found_although_stability_returns():
    # The frequencies cross at p = 0.437, and flutter only within 0.0014 of there.
    coupling, damping = 1e-3, 7e-4
    stiffness = [
        np.array([[1 - 0.437, coupling], [-coupling, 1]]),
        psa.Term(np.diag([1.0, 0]), "p"),
    ]
    structure = fem.from_matrices(np.eye(2), stiffness, damping * np.eye(2))
    study = fem.Study(structure, parameters={"p": (0, 1)}, uncertainty=TINY)
    found = fem.threshold(study, "p")
    assert found.nominal == pytest.approx(0.437 - 2 * np.sqrt(coupling**2 - damping**2), abs=2e-6)
    assert fem.evaluate(study, {"p": found.robust}).abscissa == pytest.approx(0, abs=1e-9)
    assert found.robust < found.nominal and fem.evaluate(study, {"p": 0.44}).abscissa < 0
    assert fem.threshold(replace(study, parameters={"p": (0.5, 1)}), "p").nominal is None


def test_a_mode_that_enters_the_band_already_growing_is_said_to():
    structure = fem.from_matrices(
        np.eye(2), [np.diag([1.0, 9]), psa.Term(np.diag([0.0, -1]), "p")], np.diag([0.1, -0.1])
    )
    band = replace(TINY, max_frequency=2 / (2 * np.pi))
    found = fem.threshold(fem.Study(structure, parameters={"p": (0, 7)}, uncertainty=band), "p")
    assert found.nominal == pytest.approx(5 - 0.05**2) and "enters the band" in found.warnings[-1]


def test_a_sweep_follows_modes_by_shape_where_their_frequencies_cross():
    structure = fem.from_matrices(
        np.eye(2), [np.diag([0.5, 1]), psa.Term(np.diag([1.0, 0]), "p")], np.diag([0.01, 0.02])
    )
    sweep = fem.sweep(fem.Study(structure, parameters={"p": (0, 1)}), points=8)
    rates = np.array([[mode.eigenvalue.real for mode in point.modes] for point in sweep.points])
    assert np.ptp(rates, axis=0) == pytest.approx(0, abs=1e-12)
    assert sorted(rates[0]) == pytest.approx([-0.01, -0.005])


def test_sweep_as_json_and_csv(write, run, tmp_path):
    text = COUPLED.replace("[model]", "zeta = [0.01, 0.05]\n[model]") + 'damping_ratio = "zeta"\n'
    sweep = run("sweep", write(text), "--points", 5, "--out", tmp_path / "out")
    assert len(sweep["points"]) == 25 and list(sweep["axes"]) == ["friction", "zeta"]
    rows = list(csv.DictReader((tmp_path / "out/sweep.csv").read_text().splitlines()))
    assert len(rows) == 50 and {row["track"] for row in rows} == {"1", "2"}
    omegas, point = 2 * np.pi * np.array([100, 75]), sweep["points"][17]
    mu, zeta = point["parameters"].values()
    K = np.array([[1, -mu], [mu, 1]]) * omegas**2
    assert point["spectral_abscissa"] == pytest.approx(
        eigenvalues(np.eye(2), np.diag(2 * zeta * omegas), K).real.max()
    )


@pytest.mark.parametrize("method", ["direct", "subspace"])
def test_one_design_for_the_worst_case(method):
    chain = fem.chain([1, 2, "m"], 5)
    dampers = [fem.Damper(dof=1, viscosity="c")]
    study = fem.Study(chain, dampers, {"c": (0, 30)}, worst_case={"m": [1.5, 3, 6]}, method=method)
    result = fem.optimize(study)

    def worst(c):
        return max((fem.evaluate(study, {"c": c, "m": m}).abscissa, m) for m in (1.5, 3, 6))

    assert result.abscissa == pytest.approx(worst(result.parameters["c"])[0], abs=1e-10)
    assert {"values": result.worst_case, "abscissa": result.abscissa}.items() <= vars(
        max(result.cases, key=lambda c: c.abscissa)
    ).items()
    assert min(worst(c)[0] for c in np.linspace(0.5, 12, 24)) >= result.abscissa


def test_warnings_at_the_edge_of_the_band_and_on_a_mode_that_nothing_moves():
    structure = fem.from_matrices(np.eye(2), np.diag([1.0, 4]))
    study = fem.Study(structure, [fem.Damper(dof=0, viscosity="c")], {"c": (0, 1)})
    assert any("no parameter moves" in warning for warning in fem.optimize(study).warnings)
    cut = replace(study, uncertainty=fem.Uncertainty(max_frequency=1.999 / (2 * np.pi)))
    assert any("edge of the band" in warning for warning in fem.optimize(cut).warnings)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (
            'friction = "friction"',
            'friction = "1 / friction"',
            "`model.friction`: The formula '1 / friction' is undefined at friction = 0",
        ),
        (
            'friction = "friction"',
            'friction = "friction / v"\n[worst_case]\nv = [1, 0]',
            "undefined at friction = 0, v = 0",
        ),
        ("[model]", "[worst_case]\nfriction = [1]\n[model]", "both a parameter and"),
        ("[model]", "[worst_case]\nv = []\n[model]", "at least one value"),
        ("[0, 1]", "0.3", "has no range"),
    ],
)
def test_bad_friction_study(old, new, words, write, refused):
    assert words in refused(
        "threshold", write(COUPLED.replace(old, new)), "--parameter", "friction"
    )


@pytest.mark.parametrize("ratio", [0, 0.004])
def test_sparse_search_finds_every_unstable_eigenvalue_of_a_long_friction_chain(ratio):
    n, generator = 520, np.random.default_rng(0)
    M = sp.diags_array(generator.uniform(1, 2, n))
    elastic = 1e4 * sp.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(n, n))
    skew = sp.diags_array(1500 * generator.standard_normal(n - 7), offsets=7, shape=(n, n))
    K, C = elastic + skew - skew.T, 0.002 * M + 1e-4 * (skew - skew.T)
    band, internal = 3.0, fem.InternalDamping(ratio=ratio)
    study = fem.Study(
        fem.from_matrices(M, K, C),
        internal_damping=internal,
        uncertainty=fem.Uncertainty(max_frequency=band),
    )
    C = C.toarray() + (internal_damping(M.toarray(), elastic.toarray(), ratio) if ratio else 0)
    true = sl.eigvals(
        np.block(
            [
                [-C / M.diagonal()[:, None], -K.toarray() / M.diagonal()[:, None]],
                [np.eye(n), np.zeros((n, n))],
            ]
        )
    )
    true = true[(true.imag >= 0) & (true.imag <= 2 * np.pi * band)]
    expected = true[np.argsort(-true.real)][: max(5, (true.real > 0).sum())]
    found = [mode.eigenvalue for mode in fem.evaluate(study).modes]
    assert expected[0].real > 0
    assert found[: len(expected)] == pytest.approx(expected, abs=1e-2 if ratio else 1e-7)


def test_the_brake_is_stable_without_friction_and_flutters_by_coalescence():
    study = replace(
        load_study(EXAMPLES / "brake.toml"),
        parameters={"friction": (0, 0.4), "shim": 0, "speed": 20},
        worst_case={},
    )
    first, *_, last = fem.sweep(study, points=4, count=0).points
    assert first.abscissa < 0 < last.spectral_abscissa
    (a, b), (c, d) = ([mode.eigenvalue for mode in point.modes] for point in (first, last))
    assert abs(c.imag - d.imag) < 0.1 * abs(a.imag - b.imag)
    assert c.real * d.real < 0


@pytest.mark.slow
def test_the_brake_example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = runpy.run_path(str(EXAMPLES / "brake_squeal.py"), run_name="__main__")
    assert names["onset"].nominal == pytest.approx(0.3137, abs=1e-3)
    design, study = names["design"], names["study"]
    assert design.abscissa < 0 < names["squealing"].spectral_abscissa
    at_each = [
        fem.evaluate(study, {**design.parameters, "speed": speed}).abscissa for speed in (5, 20, 80)
    ]
    assert max(at_each) == pytest.approx(design.abscissa, abs=1e-6)
