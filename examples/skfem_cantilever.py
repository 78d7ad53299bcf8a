"""From a scikit-fem basis with your own M and K to an optimum and a picture."""

import numpy as np
import skfem
from skfem.helpers import dot
from skfem.models.elasticity import lame_parameters, linear_elasticity

import fem_models as fem
import psa_plugins

mesh = skfem.MeshTet.init_tensor(np.linspace(0, 1, 17), [0, 0.03, 0.06], [0, 0.04])
basis = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementTetP2()))
K = linear_elasticity(*lame_parameters(210e9, 0.3)).assemble(basis)
M = skfem.BilinearForm(lambda u, v, _: 7850 * dot(u, v)).assemble(basis)

structure = fem.from_basis(basis, M, K, fixed=basis.get_dofs(lambda x: x[0] == 0))
damper = fem.Damper(point=[0.9, 0.06, 0.04], direction=[0, 1, 1], viscosity="c")
study = fem.Study(
    structure, [damper], {"c": (0, 1e5)}, internal_damping=fem.InternalDamping(ratio=0.005)
)
result = fem.optimize(study)
psa_plugins.draw_modes(result, "cantilever.png")

print(f"c = {result.parameters['c']:.1f}, abscissa {result.abscissa:.4f}")
