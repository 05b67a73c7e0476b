"""Reading users' own files.

A file becomes a grid of text cells (`sources`, `text`), the table is found in the grid (`layout`, `header`),
and its columns become dates (`index`, `dates`) and floats (`numbers`).
"""

from .table import read_table

__all__ = ["read_table"]
