"""A solved circuit, and all that can be asked of it."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

from ..elements.stack import Array
from ..elements.touchstone import make_network
from ..netlist.circuit import Params
from ..netlist.netlist import Netlist, require_netlist
from .engine import Engine
from .mixed_mode import PortName, mixed_mode


class Solution:
    """``s`` is (F, P, P) in power waves, ``f`` is in hertz, and ``params`` holds every parameter's value."""

    def __init__(self, net: Netlist, f: Any = None, params: Params = None) -> None:
        circuit = require_netlist(net).circuit
        circuit.require_ports()
        self.netlist = net
        self.f: Array = circuit.frequencies(f, params)
        self.params = dict(circuit.values(params))
        self._overrides = circuit.overrides(params)
        self._engine = Engine(circuit, circuit.bound(params))
        self._engine.check_band(float(self.f.max()))
        self.s: Array = self._engine.scattering(self.f)

    @property
    def port_names(self) -> list[str]:
        return [port.name for port in self._engine.ports]

    @cached_property
    def network(self) -> Any:
        """A plain skrf.Network, with ``z0`` and ``port_names`` set."""
        z0 = self._engine.references(self.f).T
        return make_network(self.f, self.s, z0, self.port_names, self.netlist.title or "coupline")

    def mixed_mode(self, pairs: Sequence[Sequence[PortName]]) -> Any:
        """``cl.mixed_mode`` of the network."""
        return mixed_mode(self.network, pairs)


def solve(net: Netlist, f: Any = None, params: Params = None) -> Solution:
    """Solve at ``f`` (hertz or an skrf.Frequency; left out, the netlist's ``.ac``), with ``params`` overriding .param."""
    return Solution(net, f, params)
