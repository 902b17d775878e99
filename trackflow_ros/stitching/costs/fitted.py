"""The coefficients that training/links.py fits."""

from typing import NamedTuple


class Coefficients(NamedTuple):
    link: tuple[float, ...]  # of `links.LINK_TERMS`
    presence: tuple[float, ...]  # of `presence.PRESENCE_TERMS`
    near: tuple[float, ...]  # of `presence.NEAR_TERMS`


FITTED = Coefficients(
    link=(0.96, 0.75, -1.18, -1.21, -0.31, -1.16, 0.72, 0.58, -0.41),
    presence=(0.33, 1.43, -1.69, -1.17, 1.2, 0.0),
    near=(-1.32, -1.18, -0.08, 0.53),
)
