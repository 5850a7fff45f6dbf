"""Correlated noise that depends only on a seed and the time, not on who has asked before."""

import random
from math import sqrt

# Seconds between random nodes, the part's size, and a prime count of nodes, so that the sum does
# not repeat.
_PARTS = ((0.1, 0.6, 4093), (20.0, 0.6, 4091), (150.0, sqrt(0.28), 4079))
_INTERPOLATION_GAIN = sqrt(1.5)  # a straight line between nodes keeps 2/3 of their variance


class Noise:
    """Zero mean and unit variance, correlated over a fraction of a second to minutes."""

    def __init__(self, seed: str) -> None:
        draw = random.Random(seed).gauss
        self._parts = [
            (spacing, [draw(0, size * _INTERPOLATION_GAIN) for _ in range(count)])
            for spacing, size, count in _PARTS
        ]

    def __call__(self, time: float) -> float:
        total = 0.0
        for spacing, nodes in self._parts:
            whole, part = divmod(time / spacing, 1)
            index = int(whole) % len(nodes)
            total += nodes[index - 1] * (1 - part) + nodes[index] * part
        return total
