"""The keyword arguments that each function takes."""

from . import _native
from ._arrays import as_text
from ._keywords import ChannelFlags

# The subcommand behind each function.
COMMANDS = {
    "analyze": "analyze",
    "channel": "link",
    "link": "link",
    "receive": "rx",
    "run": "run",
    "scan": "scan",
    "sweep": "sweep",
    "transmit": "tx",
}


def flags(function: str) -> dict[str, str]:
    """List the keyword arguments of a function, such as "link" or "sweep", each with its line of the command's help."""
    if as_text(function, "function") not in COMMANDS:
        raise ValueError(f"{function!r} takes no flags; choose from {', '.join(COMMANDS)}")
    listed = dict(_native.flags(COMMANDS[function]))
    listed.pop("print", None)
    if function == "channel":
        return {name: text for name, text in listed.items() if name in ChannelFlags.__annotations__}
    return listed
