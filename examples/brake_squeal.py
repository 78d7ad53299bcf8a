"""When does the brake squeal, what stops it, and what does the squealing mode look like?"""

from dataclasses import replace
from pathlib import Path

import fem_models as fem
import psa_plugins

study = psa_plugins.load_study(Path(__file__).with_name("brake.toml"))

bare = replace(study, parameters={"friction": (0, 0.8), "shim": 0, "speed": 20}, worst_case={})
onset = fem.threshold(bare, "friction")
print(f"Squeal at {onset.nominal_frequency:.0f} Hz from a friction of {onset.nominal:.3f} on")

squealing = fem.evaluate(bare, {"friction": 0.5})
psa_plugins.draw_modes(squealing, "squeal.png")

design = fem.optimize(study)
print(f"Shim damping {design.parameters['shim']:.3g} gives an abscissa of {design.abscissa:.2f}")
