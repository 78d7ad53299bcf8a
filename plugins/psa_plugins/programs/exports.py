"""For each program: which files hold what, and how rows relate to nodes."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

import fem_models as fem
from fem_models.structure import exported
from psa_damping import InputError
from psa_damping.linalg.matrices import Array

from ..readers import blaming_file, matrix_reader, read_file_matrix, read_mesh
from ..readers.abaqus_mesh import Deck
from ..readers.ansys_full import AnsysFullReader
from ..readers.labelled import FileMatrix, aligned
from ..readers.nastran_mesh import BulkData, NastranMeshReader
from ..readers.table import Table
from ..readers.text import FileError, head_of, missing
from .ansys_tables import mapping_rows, workbench_mesh

_UNKNOWN_IDS = 9_000_000  # without a deck, new ids start above this


@dataclass(frozen=True)
class Request:
    file: Path
    given: dict[str, str]

    def find(self, role: str, pattern: str, cure: str | None = None) -> Path | None:
        """The file of a role: the one given, or the one beside the deck whose name fits.

        Case and a final .gz do not matter. Without a `cure`, none is acceptable.
        """
        folder = self.file.parent
        if role in self.given:
            return folder / self.given[role]
        names = sorted(entry.name for entry in folder.iterdir()) if folder.is_dir() else []
        found = [
            name for name in names if re.fullmatch(rf"(?:{pattern})(\.gz)?", name, re.IGNORECASE)
        ]
        found = [name for name in found if name.removesuffix(".gz") not in set(found) - {name}]
        if len(found) > 1:
            raise InputError(
                f"{' and '.join(found[:3])} could each be the {role}; choose with `{role}`."
            )
        if found or cure is None:
            return folder / found[0] if found else None
        if not any(name.lower().startswith(self.file.stem.lower()) for name in names):
            raise missing(self.file)
        raise FileError(
            self.file,
            f"The {role} {'' if role == 'mapping' else 'matrix '}is missing beside it; {cure}, or "
            f"name its file with `{role}`.",
        )

    def need(self, role: str, pattern: str, cure: str) -> Path:
        found = self.find(role, pattern, cure)
        assert found is not None
        return found

    @property
    def stem(self) -> str:
        """The job's name, as a pattern, whichever of its files was named."""
        name = Path(self.file.name.removesuffix(".gz")).stem
        return re.escape(re.sub(r"(?i)_(STIF|MASS)\d+$", "", name))

    def mesh(self, own: fem.Mesh | None) -> fem.Mesh | None:
        return read_mesh(self.file.parent / self.given["mesh"]) if "mesh" in self.given else own


def _structure(
    program: str,
    files: dict[str, FileMatrix],
    mesh: fem.Mesh | None,
    dofs: Array | None = None,
    frames: Array | None = None,
    notes: tuple[str, ...] = (),
) -> fem.Structure:
    matrices, own_dofs = aligned(list(files.values()))
    by_role = dict(zip(files, matrices, strict=True))
    dofs = own_dofs if dofs is None else dofs
    largest = 0 if dofs is None else int(dofs[:, 0].max())
    origin = fem.Origin(program, max(largest, _UNKNOWN_IDS))
    if mesh is not None and mesh.origin is not None:
        origin = replace(mesh.origin, program=program, last_id=max(largest, mesh.origin.last_id))
    return exported(
        by_role["mass"],
        by_role.get("damping"),
        by_role["stiffness"],
        dofs,
        mesh,
        frames,
        origin,
        notes,
    )


def _deck(request: Request) -> Deck | None:
    if (path := request.find("deck", rf"{request.stem}\.inp")) is None:
        return None
    with blaming_file(path):
        deck = Deck(path)
    return deck if len(deck.mesh.points) else None


def _check_whole(path: Path, file: FileMatrix, size: int, needs_diagonal: bool) -> None:
    """These files promise no length, so the last DOF is the only sign that they are whole."""
    matrix = file.matrix
    if matrix.shape[0] > size:
        table = Table(path)
        beyond = np.concatenate([(block[:, :2] > size).any(axis=1) for block in table.chunks(3)])
        raise FileError(
            path,
            f"An index is out of range, for the model has {size} DOF; export all files in one run.",
            table.line_of(int(beyond.argmax())),
        )
    if matrix.shape[0] < size or (needs_diagonal and not matrix.diagonal()[-1]):
        raise FileError(
            path,
            f"It ends before the last of {size} DOF; it is cut short, so export it again.",
            Table(path).line_count(),
        )


def calculix(request: Request) -> fem.Structure:
    cure = "run ccx with *FREQUENCY, SOLVER=MATRIXSTORAGE"
    endings = {"stiffness": "sti", "mass": "mas", "mapping": "dof"}
    paths = {
        role: request.need(role, rf"{request.stem}\.{ending}", cure)
        for role, ending in endings.items()
    }
    table = Table(paths.pop("mapping"))
    with blaming_file(table.path):
        width = len(table.first_rows[0][1])
        rows = np.vstack(list(table.chunks(width)))
        # Each line reads node.component; with a decimal comma that looks like two fields.
        dofs = (
            rows.astype(int)
            if width == 2
            else np.column_stack(np.divmod(np.rint(10 * rows[:, 0]).astype(int), 10))
        )
    if len(bad := np.flatnonzero((dofs < 1).any(axis=1) | (dofs[:, 1] > 6))):
        raise FileError(
            table.path, "This is not node.component; export it again.", table.line_of(int(bad[0]))
        )
    files = {role: read_file_matrix(path) for role, path in paths.items()}
    for role, file in files.items():
        _check_whole(paths[role], file, len(dofs), needs_diagonal=role == "stiffness")
    if path := request.find("damping", "(?!)"):
        files["damping"] = read_file_matrix(path)
    deck = _deck(request)
    return _structure(
        "calculix",
        files,
        request.mesh(deck.mesh if deck else None),
        dofs,
        notes=_dependent_dofs(deck),
    )


def _dependent_dofs(deck: Deck | None) -> tuple[str, ...]:
    if deck is None or not any("constraints" in what for what in deck.mesh.unsupported):
        return ()
    return (
        "The deck has constraints, and the DOF that they eliminate count as held; keep dampers "
        "off their nodes.",
    )


def abaqus(request: Request) -> fem.Structure:
    cure = "add *MATRIX GENERATE and *MATRIX OUTPUT with STIFFNESS, MASS to a step"
    paths = {
        role: request.need(role, rf"{request.stem}_{word}\d+\.mtx", cure)
        for role, word in (("stiffness", "STIF"), ("mass", "MASS"))
    }
    if path := request.find("damping", rf"{request.stem}_DMPV\d+\.mtx"):
        paths["damping"] = path
    files = {role: read_file_matrix(path) for role, path in paths.items()}
    deck, stiffness, mass = _deck(request), files["stiffness"], files["mass"]
    notes, mesh, dofs = _dependent_dofs(deck), deck.mesh if deck else None, None
    if deck and (
        len(deck.scopes) > 2 or any(keyword.name == "TRANSFORM" for keyword in deck.keywords)
    ):
        mesh = None
        notes += (
            "The deck has several instances or a *TRANSFORM, so its geometry is not used; nodes "
            "and directions are those of the .mtx files.",
        )
    if stiffness.dofs is None and deck:  # rows run through the same DOF of every node number
        has_rotations = any(name[0] in "SBP" for scope in deck.scopes for name in scope.elements)
        is_flat = not deck.mesh.points[:, 2].any() and not any(
            n.startswith(("B3", "S", "T3")) for s in deck.scopes for n in s.elements
        )
        components = (
            ([1, 2, 6] if has_rotations else [1, 2])
            if is_flat
            else [1, 2, 3, 4, 5, 6][: 6 if has_rotations else 3]
        )
        size, used = (
            stiffness.matrix.shape[0],
            deck.mesh.labels[deck.mesh.used_nodes] if deck.mesh.labels is not None else [0],
        )
        if mesh is not None and size == len(components) * max(used, default=0):
            dofs = np.column_stack(
                [np.arange(size) // len(components) + 1, np.resize(components, size)]
            )
        elif (
            mesh is not None and not has_rotations and size < len(components) * max(used, default=0)
        ):
            _check_whole(paths["stiffness"], stiffness, len(components) * max(used), True)
    last_node = (
        None
        if stiffness.dofs is None or mass.dofs is None
        else stiffness.dofs[-1, 0] - mass.dofs[-1, 0]
    )
    if last_node or (last_node is None and mass.matrix.shape[0] < stiffness.matrix.shape[0] - 3):
        notes += (f"{paths['mass'].name} gives the last nodes no mass; check that it is whole.",)
    if not stiffness.matrix.diagonal()[-1]:
        _check_whole(paths["stiffness"], stiffness, stiffness.matrix.shape[0], True)
    return _structure("abaqus", files, request.mesh(mesh), dofs, notes=notes)


def nastran(request: Request) -> fem.Structure:
    cure = "export it with PARAM,EXTOUT,DMIGPCH or OUTPUT4"
    suffixes = [suffix.lower() for suffix in request.file.suffixes]
    if {".pch", ".op4"} & set(suffixes):
        source: Path | None = request.file
    else:
        source = request.find("matrices", rf"{request.stem}\.pch") or request.find(
            "matrices", rf"{request.stem}\.op4"
        )
    files = {}
    for role, letter in (("stiffness", "K"), ("mass", "M"), ("damping", "B")):
        given = request.given.get(role)
        if given and (request.file.parent / given).is_file():
            files[role] = read_file_matrix(request.file.parent / given)
        elif source is None and role != "damping":
            request.need(role, "(?!)", cure)
        elif source is not None and (name := given or _nastran_name(source, role, letter, cure)):
            files[role] = read_file_matrix(source, name)
    deck = (
        request.find("deck", rf"{request.stem}\.(bdf|nas|dat)")
        if source == request.file
        else request.file
    )
    if deck is None or not deck.is_file() or not NastranMeshReader.recognizes(deck, head_of(deck)):
        return _structure("nastran", files, request.mesh(None))
    with blaming_file(deck):
        bulk = BulkData(deck)
        frames = bulk.output_frames()
    dofs, notes, labels = None, (), bulk.mesh.labels
    if (
        files["stiffness"].dofs is None
        and labels is not None
        and files["stiffness"].matrix.shape[0] == 6 * len(labels)
    ):
        dofs = np.column_stack(
            [np.repeat(np.sort(labels), 6), np.tile(np.arange(1, 7), len(labels))]
        )
        notes = ("The OP4 matrices were taken as the g-set, without the deck's SPC and MPC.",)  # type: ignore[assignment]
    mesh = request.mesh(bulk.mesh if len(bulk.mesh.points) else None)
    return _structure("nastran", files, mesh, dofs, frames if mesh is bulk.mesh else None, notes)


def _nastran_name(source: Path, role: str, letter: str, cure: str) -> str | None:
    with blaming_file(source):
        names: list[str] = getattr(matrix_reader(source), "names", lambda _: [])(source)
    fitting = [name for name in names if re.match(rf"{letter}(?!4)", name)]
    fitting = [name for name in fitting if name[1:] in ("AAX", "AA")] or fitting
    if len(fitting) > 1:
        raise FileError(
            source, f"{' and '.join(fitting[:3])} could each be the {role}; choose with `{role}`."
        )
    if not fitting and role != "damping":
        raise FileError(
            source,
            f"The {role} matrix is missing (it holds {', '.join(names) or 'none'}); {cure}, or "
            f"name it with `{role}`.",
        )
    return fitting[0] if fitting else None


def ansys(request: Request) -> fem.Structure:
    file = request.file
    if "stiffness" not in request.given and AnsysFullReader.recognizes(file, head_of(file)):
        files = {role: read_file_matrix(file, role) for role in ("stiffness", "mass")}
        if path := request.find("damping", "(?!)"):
            files["damping"] = read_file_matrix(path)
        note = (
            "The damping matrix of the .full file is not read; export it with HBMAT and name it "
            "with `damping`."
        )
        return _structure(
            "ansys",
            files,
            request.mesh(None),
            notes=(note,) if AnsysFullReader.has_damping(file) else (),
        )
    # Text exports: `file` is the stiffness, and the other names differ from it in that word.
    before, word, after = [
        *re.split(r"(?i)(stiff(?:ness)?|(?<![a-z])k(?![a-z])|k(?=\.))", file.name, maxsplit=1),
        "",
        "",
    ][:3]
    start, end = re.escape(before), re.escape(after)
    paths = {
        "stiffness": request.need("stiffness", re.escape(file.name), "export it"),
        "mass": request.need(
            "mass", rf"{start}m(ass)?{end}" if word else "(?!)", "write it with HBMAT or *EXPORT"
        ),
        "damping": request.find("damping", rf"{start}(c|damp(ing)?){end}" if word else "(?!)"),
    }
    files = {role: read_file_matrix(path) for role, path in paths.items() if path}
    mapping = request.find("mapping", rf"{re.escape(file.stem)}\.mapping") or request.find(
        "mapping", rf"{start}.*mapping.*"
    )
    dofs = mapping_rows(mapping, files["stiffness"].matrix.shape[0]) if mapping else None
    nodes = request.find("nodes", rf"{start}.*coordinates.*\.txt")
    mesh = (
        workbench_mesh(nodes, request.find("elements", rf"{start}elements\.txt")) if nodes else None
    )
    return _structure("ansys", files, request.mesh(mesh), dofs)


READERS: dict[str, Callable[[Request], fem.Structure]] = {
    "calculix": calculix,
    "abaqus": abaqus,
    "nastran": nastran,
    "ansys": ansys,
}
