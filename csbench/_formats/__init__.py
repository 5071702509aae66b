"""Reading and writing arrays in the formats that people keep them in.

Suite files are read through ``text``, so importing this package loads no format's library.
"""

from csbench._formats.reading import read_array

__all__ = ["read_array"]
