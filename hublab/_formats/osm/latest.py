"""Keep only the latest version of each object of a map, as after extracts of two dates were merged.

The map is in OPL with versions, in which a line starts like `w42 v3 dV T`; `dD` marks a deleted object.
"""

from array import array
from itertools import compress
from pathlib import Path

import numpy as np

from hublab._formats.osm.survey import keys_of
from hublab._runtime.warn import warn

OPL_WITH_VERSIONS = "opl,add_metadata=version,locations_on_ways=true"
_KIND_OF_LETTER = {letter: kind for kind, letter in enumerate(b"nwr")}


def keep_latest(all_versions: Path, latest: Path, file_name: str) -> None:
    """Of equal versions, a deletion goes first, and then one with tags: Overpass lists objects again without."""
    columns = array("q")
    with all_versions.open("rb") as lines:
        for line in lines:
            name, version, state, tags, _ = line.split(b" ", 4)
            columns.extend(
                (int(name[1:]), _KIND_OF_LETTER[name[0]], int(version[1:]), state == b"dD", tags != b"T", hash(tags))
            )
    ids, kinds, versions, is_deleted, has_tags, tag_hashes = np.frombuffer(columns, np.int64).reshape(-1, 6).T
    keys = keys_of(ids, kinds)
    order = np.lexsort((has_tags, is_deleted, versions, keys))
    is_last = np.diff(keys[order], append=np.iinfo(np.int64).max) != 0
    is_kept = np.zeros(len(keys), bool)
    is_kept[order[is_last]] = True
    with all_versions.open("rb") as lines, latest.open("wb") as stream:
        stream.writelines(map(_readable, compress(lines, (is_kept & (is_deleted == 0)).tolist())))

    beaten, kept = order[:-1], order[1:]
    is_rival = (keys[beaten] == keys[kept]) & (versions[beaten] == versions[kept]) & (is_deleted[kept] == 0)
    is_in_doubt = is_last[1:] & is_rival & (has_tags[beaten] == 1) & (tag_hashes[beaten] != tag_hashes[kept])
    if is_in_doubt.any():
        row = kept[np.argmax(is_in_doubt)]
        warn(
            f"{file_name} lists {is_in_doubt.sum():,} of its objects again with other tags but no higher version, "
            f"such as the {('node', 'way', 'relation')[kinds[row]]} {ids[row]}; the last of each is taken"
        )


def _readable(line: bytes) -> bytes:
    """libosmium writes n7xy for a way's node without a point, but reads only n7."""
    if not line.startswith(b"w"):
        return line
    start, mark, nodes = line.rpartition(b" N")
    return start + mark + nodes.replace(b"xy", b"")
