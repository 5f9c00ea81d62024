"""Labels for and from other programs: Parquet tables for SQL, and the text files of savrus/hl."""

from hublab._formats.labels.hl import read_hl_labels, read_hl_order, write_hl_labels
from hublab._formats.labels.parquet import write_parquet

__all__ = ["read_hl_labels", "read_hl_order", "write_hl_labels", "write_parquet"]
