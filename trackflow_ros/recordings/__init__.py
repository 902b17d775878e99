"""Bags and tables, to the core's records and back.

Read `bags/bag` and `tables/reader` first. `messages` and `wire` convert single messages.
"""

from trackflow_ros.recordings.bags.bag import Bag, RawMessage, open_bag
from trackflow_ros.recordings.bags.bag_writer import BagWriter
from trackflow_ros.recordings.bags.files import is_bag, split_topics
from trackflow_ros.recordings.bags.topic_choice import (
    ChosenTopics,
    choose_inputs,
    fixed_transform,
    read_inputs,
)
from trackflow_ros.recordings.outputs import check_output, whole_file, whole_folder
from trackflow_ros.recordings.tables.cycles import table_detections, table_objects
from trackflow_ros.recordings.tables.from_text import Fixes
from trackflow_ros.recordings.tables.reader import read_fixes, read_table
from trackflow_ros.recordings.tables.table_writer import TableWriter, id_column, write_table

__all__ = [
    "Bag",
    "BagWriter",
    "ChosenTopics",
    "Fixes",
    "RawMessage",
    "TableWriter",
    "check_output",
    "choose_inputs",
    "fixed_transform",
    "id_column",
    "is_bag",
    "open_bag",
    "read_fixes",
    "read_inputs",
    "read_table",
    "split_topics",
    "table_detections",
    "table_objects",
    "whole_file",
    "whole_folder",
    "write_table",
]
