"""The files of other programs. `detect` names the format of a graph file, and `read` calls its reader."""
