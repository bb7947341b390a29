"""The chain and the ladder in ParamRF, compiled by JAX. It is imported only where ParamRF is installed."""

import jax
import numpy as np
import pmrf
from pmrf.models import Cascade, Circuit, PhaseLine, Port, RLGCLine, ShuntCapacitor


def _frequency(f):
    return pmrf.Frequency(f[0], f[-1], len(f), "Hz")


def chain(f, values_for):
    frequency = _frequency(f)

    @jax.jit
    def solve(v):
        pairs = [
            (RLGCLine(v[k], R=5.0, L=(250 + 5 * k) * 1e-9, G=1e-3, C=1e-10), ShuntCapacitor(v[10 + k]))
            for k in range(10)
        ]
        return Cascade(tuple(part for pair in pairs for part in pair), method="a").s(frequency)

    return lambda call: np.asarray(solve(np.array(list(values_for(call).values()))))


def ladder(f, lines_for, ports):
    frequency = _frequency(f)

    @jax.jit
    def solve(impedances):
        nodes = {node: [(Port(), 0)] for node in ports}
        for k, (a, b, _, delay) in enumerate(lines_for(0)):
            line = PhaseLine(theta=360e9 * delay, z0=impedances[k], f0=1e9)
            nodes.setdefault(a, []).append((line, 0))
            nodes.setdefault(b, []).append((line, 1))
        return Circuit(list(nodes.values())).s(frequency)

    return lambda call: np.asarray(solve(np.array([line[2] for line in lines_for(call)])))
