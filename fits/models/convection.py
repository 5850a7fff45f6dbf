"""Convection at the outer surface, in series with the insulation."""


def convected_heat(difference: float, *, conductance: float, film: float) -> float:
    """``ΔT / (1/(kS) + 1/(hA))``, W, from ΔT, K, the insulation's kS and the film's hA, W/K."""
    return difference / (1 / conductance + 1 / film)


def critical_radius(conductivity: float, coefficient: float, curved_directions: int) -> float:
    """The outer radius, m, up to which insulation raises the heat flow: ``k/h``, or ``2k/h``.

    `curved_directions` is 1 for a cylinder and 2 for a sphere.

    >>> round(critical_radius(0.095, 12, 1), 7)
    0.0079167
    """
    return curved_directions * conductivity / coefficient
