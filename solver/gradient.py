"""dS/dp. The circuit is solved once; only the elements that a parameter touches are made again, slightly moved."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

from ..elements import stack
from ..elements.errors import CouplineError, muted
from ..elements.geometry.section import Drawn
from ..elements.record import Record, declared
from ..elements.stack import Array
from ..netlist.circuit import Circuit
from .adjoint import Adjoint

_FORWARD_STEP = 1e-7
_CENTRAL_STEP = 1e-4
"""For the field solver, whose last digits are rougher."""
_FAINT = 1e-9


def gradient(adjoint: Adjoint, circuit: Circuit, given: dict[str, Any], name: str, adapt: Callable[[list[Any]], Any] = list) -> Array:
    """(F, P, P) at the parameter values ``given``. ``adapt`` is what was done to the elements before they were solved."""
    values, here = circuit.values(given), list(adjoint.engine.elements)

    def moved(step: float) -> tuple[list[Any], list[int]]:
        with muted():
            elements, indices = circuit.moved(here, values, circuit.values(given | {name: values[name] + step}))
        return adapt(elements), indices

    step = _FORWARD_STEP * abs(values[name]) or 1e-24
    while True:
        sides: list[tuple[list[Any], list[int], float]] = []
        for sign in (1, -1):
            with suppress(CouplineError):  # at the end of its range, a parameter can only move one way
                elements, indices = moved(sign * step)
                drawn = any(_is_drawn(elements[index]) for index in indices)
                if drawn:
                    elements, indices = moved(sign * step * _CENTRAL_STEP / _FORWARD_STEP)
                sides.append((elements, indices, sign * step * (_CENTRAL_STEP / _FORWARD_STEP if drawn else 1)))
                if not drawn:
                    break
        if not sides:
            raise CouplineError(f"'{name}' cannot move from {values[name]:g}, so it has no gradient there")
        (new, indices, above), (old, _, below) = (*sides, (here, [], 0.0))[:2]
        with muted():
            change = adjoint.change(new, old, indices)
        # A parameter that is zero, or a small offset to something large, says nothing of the step that it needs.
        size, faint = stack.peak(change), _FAINT * (1e3 if drawn else 1)
        lost = size < faint and step < 1e-3 and _spread([new[i] for i in indices], [here[i] for i in indices]) < faint
        if not lost:
            return stack.to_front(change * (1 / (above - below)))
        step *= min(100 * faint / max(size, 1e-300), 1e3)


def _is_drawn(element: Any) -> bool:
    model = getattr(element, "model", None)
    return isinstance(model, Drawn) or any(isinstance(end, Drawn) for end in getattr(model, "extremes", ()))


def _numbers(value: Any) -> Iterator[complex]:
    if isinstance(value, float | complex):
        yield value
    elif isinstance(value, tuple | list):
        for one in value:
            yield from _numbers(one)
    elif isinstance(value, Record):
        yield from _numbers([getattr(value, name) for name, item in declared(type(value)).items() if item.metadata])


def _spread(new: list[Any], old: list[Any]) -> float:
    """The largest relative change of any number that is not zero."""
    return max((abs(a / b - 1) for a, b in zip(_numbers(new), _numbers(old), strict=True) if b), default=0.0)
