"""Netlists that several tests use."""

import numpy as np
import skrf
from reference import C0, Reference, model_keys

import coupline as cl

TABLE = [
    (317.773e-9, 61.4441e-9, 252.315e-12, -22.157e-12),
    (105.7181e-9, 10.5933e-9, 900.107e-12, -25.839e-12),
    (85.348e-9, 7.3542e-9, 1143.277e-12, -26.516e-12),
]
WIDTHS = (1.1e-3, 5.6e-3, 7.3e-3)
LENGTHS = (32.5e-3, 29e-3, 12.3e-3)
AIR = np.array([[70, -15, -2], [-15, 80, -20], [-2, -20, 75]]) * 1e-12


def pair(l11, l12, c11, c12):
    return {"L": np.array([[l11, l12], [l12, l11]]), "C": np.array([[c11, c12], [c12, c11]])}


def transformer(extra_c=0.0, back_to_back=False):
    """The paper's transformer from its L and C table, as a Reference."""
    circuit = Reference()
    models = [pair(*row) for row in TABLE]
    models[1]["C"] += extra_c * np.eye(2)
    for half in "ab" if back_to_back else "a":
        nodes = [[f"{half}{k}_{c}" for c in (1, 2)] for k in range(4)]
        if back_to_back:
            nodes[0], nodes[3] = [half, half], ["mid1", "mid2"]
        for k, (model, length) in enumerate(zip(models, LENGTHS, strict=True)):
            circuit.line(nodes[k], nodes[k + 1], length, model)
        for node in nodes[0]:
            circuit.lumped("C", node, "0", 1e-12)
    ends = [("a", 50), ("b", 50)] if back_to_back else zip(nodes[0] + nodes[3], (100, 100, 7, 7), strict=True)
    for node, z0 in ends:
        circuit.port(node, z0=z0)
    return circuit


def lines_of(net):
    return [element.name for element in net.elements if isinstance(element, cl.Line)]


def uniform(m, length, z0=50):
    """One segment with a port on every end."""
    n = len(m["L"])
    nodes = [f"n{k}" for k in range(2 * n)]
    ports = "".join(f"P{k + 1} {node} 0 z0={z0}\n" for k, node in enumerate(nodes))
    card = f"W1 {' '.join(nodes[:n])} 0 {' '.join(nodes[n:])} 0 rlgcmodel=m l={length!r}"
    return cl.parse(f"one segment\n.model m w modeltype=rlgc n={n} {model_keys(m)}\n{card}\n{ports}")


def air_lines():
    L = np.linalg.inv(AIR) / C0**2
    return {"L": (L + L.T) / 2, "C": AIR}


def even_odd_pair():
    """Ze 60 and Zo 40 ohm, with delays of 1.1 and 1.0 ns over 0.2 m."""
    le, lo, ce, co = np.array([60 * 1.1, 40 * 1.0, 1.1 / 60, 1.0 / 40]) * 1e-9 / 0.2
    return pair((le + lo) / 2, (le - lo) / 2, (ce + co) / 2, (ce - co) / 2)


LOSSY = {"L": np.array([[250e-9]]), "C": np.array([[100e-12]]), "R": np.array([[5.0]])}

LAMINATE = """measured FR-4 board, with an ideal line for each connector
.param er=4.448 tand=0.0177 td=39.8ps zc=53.1
.model fr4 substrate er={er} h=1.55mm t=50um tand={tand} rho=1.712e-8 rough=0.15um
T1 in 0 n0 0 z0={zc} td={td}
T2 end 0 out 0 z0={zc} td={td}
P1 in 0
P2 out 0
"""


def through_board():
    return cl.parse(LAMINATE + ".param len=100mm\nW1 n0 0 end 0 sub=fr4 w=3mm l={len}")


def stepped_board(wide=8, steps=False):
    widths, cards, node = (3, wide, 1, 3), [], "n0"
    for k, (width, length) in enumerate(zip(widths, (50, 20, 20, 50), strict=True), 1):
        cards.append(f"W{k} {node} 0 {(node := f'n{k}' if k < 4 else 'end')} 0 sub=fr4 w={width}mm l={length}mm")
        if steps and k < 4:
            cards.append(f"U{k} {node} {(node := f'm{k}')} 0 step sub=fr4 w=[{width}mm {widths[k]}mm]")
    return cl.parse(LAMINATE + "\n".join(cards))


def noisy(f, s, z0, level, seed):
    """A Network with complex Gaussian noise of rms ``level``."""
    rng = np.random.default_rng(seed)
    s = s + level * (rng.normal(size=s.shape) + 1j * rng.normal(size=s.shape)) / np.sqrt(2)
    return skrf.Network(f=f, f_unit="Hz", s=s, z0=np.broadcast_to(z0, s.shape[:2]))
