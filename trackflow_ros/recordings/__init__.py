"""Bags and tables, in and out."""

from trackflow_ros.recordings.bags.bag import Bag, RawMessage, Topic, open_bag
from trackflow_ros.recordings.bags.files import is_bag
from trackflow_ros.recordings.bags.writer import BagWriter
from trackflow_ros.recordings.outputs import check_output, whole_file, whole_folder
from trackflow_ros.recordings.tables.from_text import GeographicTable
from trackflow_ros.recordings.tables.reader import read_table
from trackflow_ros.recordings.tables.writer import TableWriter, id_column, write_table

__all__ = [
    "Bag",
    "BagWriter",
    "GeographicTable",
    "RawMessage",
    "TableWriter",
    "Topic",
    "check_output",
    "id_column",
    "is_bag",
    "open_bag",
    "read_table",
    "whole_file",
    "whole_folder",
    "write_table",
]
