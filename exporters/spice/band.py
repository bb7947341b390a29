"""The frequencies on which an export is fitted and judged."""

import numpy as np

from ...elements.line import Segment
from ...elements.stack import Array
from ...solver.engine import Engine
from ...solver.tdr import line_delay

_MOST_POINTS = 3000


def resolving_grid(engine: Engine, low: float, top: float) -> tuple[Array, Array]:
    """Frequencies that follow every ripple and resonance of the circuit from ``low`` to ``top``, and its S there."""
    delay = sum(line_delay(line, top) for line in engine.elements if isinstance(line, Segment))
    even = np.linspace(low, top, int(min(20 * top * delay, _MOST_POINTS / 2)) + 61)
    f = np.unique(np.r_[even, np.clip(np.geomspace(1e-6 * top, even[3], 25), low, top)])
    s = engine.scattering(f)
    unsure = np.arange(len(f) - 1)
    for _ in range(14):
        middle = (f[unsure] + f[unsure + 1]) / 2
        found = engine.scattering(middle)
        bent = np.abs(found - (s[unsure] + s[unsure + 1]) / 2).max(axis=(1, 2)) > 0.02 * max(np.abs(s).max(), 1)
        if not bent.any() or len(f) > _MOST_POINTS:
            break
        f, s = np.insert(f, unsure[bent] + 1, middle[bent]), np.insert(s, unsure[bent] + 1, found[bent], axis=0)
        added = np.searchsorted(f, middle[bent])
        unsure = np.unique(np.r_[added - 1, added])
    return f, s


def finer(f: Array) -> Array:
    """Three times as many points."""
    return np.interp(np.arange(3 * len(f) - 2) / 3, np.arange(len(f)), f)
