"""Path covers that respect tags: one tag, one trajectory; different tags, never the same one."""

from trackflow_ros.stitching.solver.cover import DEFAULT_WORK_LIMIT, Cover, best_cover

__all__ = ["DEFAULT_WORK_LIMIT", "Cover", "best_cover"]
