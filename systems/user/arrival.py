"""Make a user's code at home in a process that it has been sent to."""

import gc
import os
import random
import secrets
import sys
from types import FunctionType, ModuleType

import numpy as np

from systems.user.code import MODULE_PREFIX, show_to_multiprocessing

_STREAM = "ISLANDS_RANDOM_STREAM"


def publish_definitions() -> None:
    """Let `multiprocessing` find the functions and classes that came by value."""
    modules: dict[str, ModuleType] = {}
    for each in gc.get_objects():
        if not issubclass(type(each), FunctionType | type) or not _is_sent_by_value(each):
            continue
        module = modules.setdefault(each.__module__, ModuleType(each.__module__))
        vars(module).setdefault("__file__", None)
        setattr(module, each.__qualname__, each)
        if isinstance(each, FunctionType):
            module.__file__ = each.__globals__.get("__file__")
    for name, module in modules.items():
        if name == "__main__":
            vars(sys.modules[name]).update(vars(module))
        else:
            show_to_multiprocessing(module)


def _is_sent_by_value(definition: FunctionType | type) -> bool:
    """Those at the top of a script or of a `file.py`. The script that this process runs does not count."""
    name = str(getattr(definition, "__module__", ""))
    if not (name == "__main__" or name.startswith(MODULE_PREFIX)) or not definition.__qualname__.isidentifier():
        return False
    return getattr(definition, "__globals__", None) is not vars(sys.modules["__main__"])


def leave_shared_streams() -> None:
    """For a noisy problem on an actor, whose draws must differ from every other actor's. Its own processes follow."""
    os.environ[_STREAM] = str(secrets.randbits(63) + 1)
    reseed_generators(0)


def reseed_generators(predecessors: int) -> None:
    """Every copy of the code arrives with its random generators in one state, which only the first may go on from."""
    salt = int(os.environ.get(_STREAM, 0)) + predecessors
    for each in gc.get_objects() if salt else ():
        kind = type(each)
        if issubclass(kind, np.random.BitGenerator):
            each.state = kind([*each.random_raw(2).tolist(), salt]).state
        elif issubclass(kind, random.Random):
            each.seed(f"{each.random()} {salt}")
