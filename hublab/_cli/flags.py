"""Options as the command line spells them, for errors and warnings."""

from hublab._runtime.wording import Option

_SWITCHES = {
    Option("weight", False): "--hops",
    Option("turns", False): "--no-turns",
    Option("directed", True): "--directed",
    Option("directed", False): "--undirected",
    Option("header", True): "--header",
    Option("header", False): "--no-header",
}


def as_flag(option: Option) -> str:
    if isinstance(option.value, bool) and option in _SWITCHES:
        return _SWITCHES[option]
    flag = "--" + option.name.replace("_", "-")
    if option.name == "errors" and option.value is not ...:
        return f"{flag} {option.value}"
    return flag if option.value is ... else f"{flag} {option.value!r}"
