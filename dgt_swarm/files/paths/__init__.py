"""A robot's recorded path, from the table that a logger, a SLAM system or motion capture wrote.

`formats` says who wrote a file, and `names` and `columns` which column is which. `clock`, `places`
and `axes` turn those into seconds, metres and headings, and `sense` doubts the result.
"""

from dgt_swarm.files.paths.reading import read_path

__all__ = ["read_path"]
