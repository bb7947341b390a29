"""N-ports known by their S-parameters."""

import os
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from . import stack
from .element import Multiport, Pair
from .errors import CouplineError, Place
from .network import renormalised
from .record import part
from .sampled import Sampled
from .stack import Array
from .touchstone import as_network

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

    def down_to_dc(self) -> "SData":
        """The data with the gap below it filled by a curve that is real at 0 Hz, as a real network's must be."""
        low = self.f[0]
        if not low:
            return self
        known = np.unique(np.minimum(low * np.array([1.0, 2.0, 3.0]), self.f[-1]))
        known = known if len(known) == 3 and known[2] == 3 * low else known[:1]
        values = stack.to_front(self.at(known)).reshape(len(known), -1)
        powers = np.polynomial.polynomial.polyfit(
            np.r_[-known, known] / low, np.r_[values.conj(), values], 2 * len(known) - 1
        )
        gap = np.linspace(0, 1, 8, endpoint=False)
        filled = np.polynomial.polynomial.polyval(gap, powers).T.reshape(-1, self.n, self.n)
        filled[0] = filled[0].real
        return SData(np.r_[gap * low, self.f], np.r_[filled, self.values], self.interpolation, place=self.place)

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
        return stack.rereferenced(self.data.at(f), DATA_REFERENCE, z)
