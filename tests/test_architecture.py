import ast
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
OUTSIDE = {
    "psa_plugins",
    "meshio",
    "pyvista",
    "vtk",
    "matplotlib",
    "pydantic",
    "dask",
    "distributed",
}


def imports(folder):
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name.split(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield node.module.split(".")[0]


@pytest.mark.parametrize(
    ("folder", "forbidden"),
    [("psa_damping", OUTSIDE | {"fem_models", "skfem"}), ("fem_models", OUTSIDE)],
)
def test_imports_point_only_up(folder, forbidden):
    found = set(imports(folder))
    assert "numpy" in found and not found & forbidden


def loaded_by(code):
    script = f"import sys\ntry:\n    {code}\nfinally:\n    print(*sys.modules, file=sys.stderr)"
    return set(
        subprocess.run(
            [sys.executable, "-c", script], capture_output=True, text=True, check=True
        ).stderr.split()
    )


def test_help_imports_nothing_heavy():
    assert not loaded_by("from psa_plugins.cli import main; main(['--help'])") & {
        "numpy",
        "scipy",
        "pydantic",
    }


def test_a_run_without_pictures_imports_no_graphics():
    study = str(ROOT / "examples/paper/paper_4.toml")
    loaded = loaded_by(f"from psa_plugins.cli import main; main(['optimize', {study!r}, '--json'])")
    assert "scipy" in loaded and not loaded & {"pyvista", "vtkmodules", "matplotlib", "distributed"}


def test_the_wheel_holds_the_three_packages(tmp_path):
    wheel = pytest.importorskip("hatchling.builders.wheel")
    (path,) = wheel.WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    names = zipfile.ZipFile(path).namelist()
    assert {name.split("/")[0] for name in names if "dist-info" not in name} == {
        "psa_damping",
        "fem_models",
        "psa_plugins",
    }
