"""Fragments to identities: the online circulation, its link costs and the live view of it."""

from trackflow_ros.stitching.associator import Associator
from trackflow_ros.stitching.batch import batch_circulation
from trackflow_ros.stitching.circulation import OnlineCirculation
from trackflow_ros.stitching.settings import AssociatorSettings

__all__ = ["Associator", "AssociatorSettings", "OnlineCirculation", "batch_circulation"]
