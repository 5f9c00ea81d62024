"""Let errors and warnings name options as the command line spells them."""

import re

_FLAGS = {
    "weight=False": "--hops",
    "directed=True": "--directed",
    "directed=False": "--undirected",
    "header=True": "--header",
    "header=False": "--no-header",
}
_ARGUMENT = re.compile(
    r"(?<!\S)\(?(format|weight|directed|source|target|oneway|reverse_weight|node_id|encoding|separator|decimal|header"
    r"|keep|coordinates|profile|along|max_distance)=(True|False)?"
)


def in_flags(message: str) -> str:
    def flag(match: re.Match[str]) -> str:
        opening = "(" * match[0].startswith("(")
        has_value = match.string[match.end() : match.end() + 1] not in ("", " ", ",")
        own_flag = "--" + match[1].replace("_", "-") + (" " if has_value else "")
        return opening + _FLAGS.get(match[0].lstrip("("), own_flag)

    return _ARGUMENT.sub(flag, message)
