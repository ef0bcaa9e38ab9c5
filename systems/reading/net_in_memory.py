"""A pandapower network that a user passes as an object, recognised without importing pandapower."""

from typing import Any

IN_MEMORY = "the pandapowerNet"  # its name in messages and stored settings


def is_net(value: object) -> bool:
    return any(kind.__name__ == "pandapowerNet" for kind in type(value).__mro__)


class NetInMemory:
    """A network among settings, where a bare one would be taken for the dict that it is."""

    def __init__(self, net: Any) -> None:
        self.net = net

    def __str__(self) -> str:
        return IN_MEMORY
