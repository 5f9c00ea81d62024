"""Text and frames as typed columns, and which column is which. Nothing here knows what a graph is.

`input_file` opens a file as plain UTF-8 lines, whatever its compression and encoding, and `rows` cuts those into
cells that remember their line. Files are read a block at a time, and nothing is allocated on the word of a header.

Here "source" is always the node at which an arc starts. What is being read is a "file", even if it is a pipe.
"""
