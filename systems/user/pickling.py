"""Users' functions as bytes, for another process."""

import io
import marshal
from types import CodeType
from typing import Any

import cloudpickle


class FunctionPickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, value: Any) -> Any:
        """cloudpickle drops the name of a function's file, which a traceback needs to show the user's lines."""
        if isinstance(value, CodeType):
            return marshal.loads, (marshal.dumps(value),)
        return super().reducer_override(value)


def pickled(function: Any) -> bytes:
    file = io.BytesIO()
    FunctionPickler(file).dump(function)
    return file.getvalue()
