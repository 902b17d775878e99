"""Anonymous snapshots, too far apart for a filter, in; ids out. Read `linker` first."""

from trackflow_ros.linking.linker import link

__all__ = ["link"]
