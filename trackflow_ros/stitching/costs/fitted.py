"""The coefficients that training/links.py fits."""

from typing import NamedTuple


class Coefficients(NamedTuple):
    link: tuple[float, ...]  # of `links.LINK_TERMS`
    presence: tuple[float, ...]  # of `presence.PRESENCE_TERMS`
    near: tuple[float, ...]  # of `presence.NEAR_TERMS`


FITTED = Coefficients(
    link=(1.26, 0.71, -1.53, -1.33, -0.11, -1.67, 0.81, 0.46, -0.41),
    presence=(0.55, 1.4, -1.92, -1.04, 0.12, 1.0),
    near=(-1.52, -1.24, -0.08, 0.57),
)
