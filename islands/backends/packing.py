"""An island as bytes for its actor, with the user's closures and classes inside."""

import io
from typing import Any

import cloudpickle

from islands.island import Island
from operators.deap_bridge import global_generator, global_generators
from systems.errors import InputError


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, value: Any) -> Any:
        """`random.uniform` must stay a method of the global generator, which islands seed, not of a copy."""
        for index, generator in enumerate(global_generators()):
            if value is generator:
                return global_generator, (index,)
        return super().reducer_override(value)


def packed(island: Island) -> bytes:
    file = io.BytesIO()
    try:
        _Pickler(file).dump(island)
    except Exception as error:
        raise InputError(
            f"{island} cannot be sent to Ray: {error}. Open files, locks and connections inside the function "
            "that uses them, or use --backend inline."
        ) from None
    return file.getvalue()
