import pickle
import traceback

import pytest

from systems.user.pickling import pickled


def test_a_function_sent_by_value_still_shows_its_lines_in_a_traceback():
    def simulate(mesh):
        raise RuntimeError(mesh)

    with pytest.raises(RuntimeError) as failure:
        pickle.loads(pickled(simulate))("coarse")
    frame = traceback.extract_tb(failure.tb)[-1]
    assert (frame.filename, frame.line) == (__file__, "raise RuntimeError(mesh)")
