"""Bags and tables, in and out."""

from trackflow_ros.recordings.outputs import check_output, whole_file, whole_folder
from trackflow_ros.recordings.tables.writer import TableWriter, id_column, write_table

__all__ = ["TableWriter", "check_output", "id_column", "whole_file", "whole_folder", "write_table"]
