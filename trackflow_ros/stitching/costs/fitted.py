"""The coefficients that training/links.py fits."""

from typing import NamedTuple


class Coefficients(NamedTuple):
    link: tuple[float, ...]  # of `links.LINK_TERMS`
    presence: tuple[float, ...]  # of `presence.PRESENCE_TERMS`
    near: tuple[float, ...]  # of `presence.NEAR_TERMS`


FITTED = Coefficients(
    link=(1.17, 0.72, -1.45, -1.32, -0.24, -1.43, 0.74, 0.49, -0.4),
    presence=(0.34, 1.42, -1.88, -0.85, 0.13, 1.07),
    near=(-0.7, -1.08, -0.59, 0.22),
)
