"""The coefficients that training/links.py fits."""

from typing import NamedTuple


class Coefficients(NamedTuple):
    link: tuple[float, ...]  # of `links.LINK_TERMS`
    presence: tuple[float, ...]  # of `presence.PRESENCE_TERMS`
    near: tuple[float, ...]  # of `presence.NEAR_TERMS`


FITTED = Coefficients(
    link=(0.88, 0.69, -1.11, -1.13, 0.32, -1.33),
    presence=(0.38, 1.6, -1.56, -1.33, -0.03, 1.26),
    near=(-2.05, -1.43, 0.6, 0.15, 0.09, -0.04),
)
