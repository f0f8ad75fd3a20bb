"""Master macro files, which hold HMM definitions as text or in binary.

To send each macro back to its own file, take `read_definitions(paths).origins` on the way in, and
`Writer.floors()` and `Writer.definitions()` on the way out.
"""

from robustam_cli.formats.mmf_reader import assemble, read_definitions, read_mmfs
from robustam_cli.formats.mmf_writer import Writer, format_mmfs

__all__ = ["Writer", "assemble", "format_mmfs", "read_definitions", "read_mmfs"]
