"""A step in width."""

from dataclasses import dataclass

from .discontinuity import Discontinuity


@dataclass(frozen=True)
class Step(Discontinuity):
    """``Step("U1", "a b 0", board, w=["3mm", "8mm"])``, with both reference planes at the step.

    Hong and Lancaster, Microstrip Filters for RF/Microwave Applications (2001), section 4.3.1.
    """

    node_count = 3
    model_name = "Hong and Lancaster"

    @property
    def values(self) -> tuple[float, ...]:
        arms, h = self.arms, self.substrate.h
        (narrow, thin), (width, wide) = sorted(zip(self.widths, arms, strict=True))
        u = width / h
        fringe = 0.412 * h * (wide.er_eff + 0.3) / (wide.er_eff - 0.258) * (u + 0.264) / (u + 0.8)
        inductance = 0.987e-6 * h * (1 - wide.L / thin.L) ** 2
        return wide.C * fringe * (1 - narrow / width), *(inductance * arm.L / (wide.L + thin.L) for arm in arms)

    def ranges(self) -> dict[str, tuple[float, float, float]]:
        ratio, narrow = max(self.w) / min(self.w), min(self.w) / self.substrate.h
        return {"the ratio of the widths": (ratio, 1, 10), "w/h": (narrow, 0.1, 20), "er": (self.substrate.er, 1, 16)}
