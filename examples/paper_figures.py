"""The paper's figures 2, 3, 4, 6, 7 and 8, redrawn for its transformer as paper_figures.png.

The paper gives neither the gap, the copper, the loss tangent nor the place of the capacitors. The netlists assume them,
and the gap and the place were the closest of 20 combinations, so the agreement in phase is partly by choice.
"""

import warnings
from pathlib import Path

import matplotlib.pyplot as plt

import coupline as cl

HERE = Path(__file__).parent
F, DB, DEGREES = 741.13e6, -0.369, -402.69  # the one measured S21 that the paper prints

half, both = cl.read(HERE / "transformer.cir"), cl.read(HERE / "back_to_back.cir")
figure, ((two, three), (four, six), (seven, eight)) = plt.subplots(3, 2, figsize=(12, 11), layout="constrained")

(polygon,) = cl.polygons(half, F)
cl.plot_polygons(polygon, "C", ax=two).set_title("Figure 2: capacitance")
cl.plot_polygons(polygon, "L", ax=three).set_title("Figure 3: inductance")

marched = cl.solve(half, F).waves(emf={"P1": 1, "P2": 1}, method="B")
cl.plot_waves(marched, ax=four).set_title("Figure 4: the march from the near end")

with warnings.catch_warnings(action="ignore", category=cl.CouplineWarning):
    measured = cl.solve(both, F).waves(measured={"S21": (DB, DEGREES)})
cl.plot_waves(measured, ax=six).set_title("Figure 6: the march from the measured S21")
in_size = abs(abs(measured.u) - abs(measured.calculated.u)).max() / abs(measured.calculated.u).max()
print(*measured.notes)
print(f"waves from the measured S21 differ by {100 * in_size:.2f} % in magnitude")
print(f"and by {100 * measured.difference[0]:.2f} % with their phase (the paper says under 1 %)")

network = cl.solve(both).network
cl.plot_network(network, ["S11"], ax=seven).set_title("Figure 7: S11, calculated")
cl.plot_network(network, ["S21"], ax=eight).set_title("Figure 8: S21, with the measured point")
eight.plot(F / 1e6, DB, "ko")
figure.savefig("paper_figures.png", dpi=100)
