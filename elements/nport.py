"""N-ports known by their S-parameters."""

import os
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from . import stack
from .element import Multiport, Pair
from .errors import CouplineError, Place
from .record import part
from .sampled import Sampled
from .stack import Array
from .touchstone import as_network, renormalised

DATA_REFERENCE = 50.0


@dataclass(frozen=True, eq=False)
class SData(Sampled):
    """S against 50 ohm. ``file`` is the Touchstone file that it came from, if any."""

    file: str | None = field(default=None, kw_only=True)

    noun = "sdata"
    dtype = complex

    @classmethod
    def of(cls, source: Any) -> "SData":
        """From an skrf.Network or the path of a Touchstone file."""
        network = as_network(source)
        s = renormalised(network, DATA_REFERENCE)
        if isinstance(source, str | os.PathLike):
            return cls(network.f, s, file=os.path.abspath(source), place=Place(os.fspath(source)))
        return cls(network.f, s)

    def impedance(self, f: Array) -> Array:
        """(F,) in ohms, for a one-port."""
        reflection = self.at(f)[0, 0]
        with np.errstate(all="ignore"):
            return DATA_REFERENCE * (1 + reflection) / (1 - reflection)


def as_data(source: Any) -> Any:
    """Load a Network or a path; leave what is loaded, or names a model, as it is."""
    return SData.of(source) if isinstance(source, str | os.PathLike) or hasattr(source, "nports") else source


@dataclass(frozen=True)
class NPort(Multiport):
    """``NPort("S1", "in out 0", network_or_path)``. The nodes are one a port and a reference, or a pair a port."""

    data: Any = part(SData)

    letters = "S"
    node_count = None
    reciprocal = False
    analytic = False

    def normalise(self) -> None:
        super().normalise()
        self.put("data", as_data(self.data))

    def check(self) -> None:
        n = self.data.n
        if len(self.nodes) not in (n + 1, 2 * n):
            raise CouplineError(
                f"its data has {n} ports but it has {len(self.nodes)} nodes; "
                f"give {n + 1}: one for each port, then the reference"
            )

    @property
    def pairs(self) -> list[Pair]:
        if len(self.nodes) == self.data.n + 1:
            return [(node, self.nodes[-1]) for node in self.nodes[:-1]]
        return super().pairs

    def scattering(self, f: Array, z: float) -> Array:
        s = self.data.at(f)
        if z == DATA_REFERENCE:
            return s
        step = (z - DATA_REFERENCE) / (z + DATA_REFERENCE)
        return stack.mul(stack.inverse(stack.add_identity(-step * s)), stack.add_identity(s.copy(), -step))
