"""Graph files.

`input_file` opens a file as plain UTF-8 lines, whatever its compression and encoding; `rows` cuts those into
cells that remember their line; `detect` names the format; and the module of each format turns its rows into
an `ArcList`. Files are read a block at a time, and nothing is allocated on the word of a header alone.

Here "source" is always the node at which an arc starts. What is being read is a "file", even if it is a pipe.
"""
