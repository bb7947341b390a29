"""Joining two scattering matrices (Redheffer's star product)."""

from typing import NamedTuple

import numpy as np

from ..elements import stack
from ..elements.stack import Array, mul


class Link(NamedTuple):
    """The waves between two joined parts, for each wave that enters the whole. The first part has ``kept`` ports left."""

    onward: Array
    back: Array
    kept: int

    def divide(self, incident: Array) -> tuple[Array, Array]:
        """The waves that enter each part, given those that enter the whole."""
        first = np.concatenate([incident[: self.kept], mul(self.back, incident)])
        return first, np.concatenate([mul(self.onward, incident), incident[self.kept :]])


def join(a: Array, b: Array, count: int) -> tuple[Array, Link]:
    """Connect the last ``count`` ports of ``a`` to the first ``count`` of ``b``."""
    na, nb, batch = len(a) - count, len(b) - count, (max(a.shape[2], b.shape[2]),)
    a12, a22, b11, b21 = a[:na, na:], a[na:, na:], b[:count, :count], b[count:, :count]
    drive = np.empty((count, na + nb, *batch), complex)
    drive[:, :na] = a[na:, :na]
    drive[:, na:] = mul(a22, b[:count, count:])
    onward, trapped = stack.close_loop(mul(a22, b11), drive)
    if trapped is not None:
        stack.require_unseen(mul(a12, mul(b11, trapped)))
        stack.require_unseen(mul(b21, trapped))
    back = mul(b11, onward)
    back[:, na:] += b[:count, count:]
    s = stack.empty(na + nb, na + nb, batch)
    s[:na], s[na:] = mul(a12, back), mul(b21, onward)
    s[:na, :na] += a[:na, :na]
    s[na:, na:] += b[count:, count:]
    return s, Link(onward, back, na)
