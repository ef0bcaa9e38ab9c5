import numpy as np

import islands
from islands.storage.evaluations import EvaluationFiles
from islands.storage.ledger import Ledger
from islands.storage.store import LocalStore
from systems.outcomes import Evaluation, RowOutcome

PROBLEM = islands.Problem(None, [0], 1, "a")


def evaluation(number):
    return Evaluation(bytes([number]), 0, 1.0, [number / 10], RowOutcome([float(number)], 0.0))


def test_a_design_is_known_whatever_the_sign_of_its_zeros():
    assert len(set(Ledger().keys(np.array([[0.0], [-0.0]]), 0, [0, 1]))) == 1


def test_parts_that_a_kill_has_left_beside_their_join_count_once(tmp_path):
    def files():
        return EvaluationFiles(LocalStore(tmp_path), "12345678", PROBLEM)

    first = files()
    first.add([evaluation(1)])
    first.close()
    (part,) = (tmp_path / "evaluations").iterdir()
    content = part.read_bytes()
    second = files()
    second.add([evaluation(2)])
    second.close()
    part.write_bytes(content)
    assert [value for table in files().tables() for value in table["a"].to_pylist()] == [1.0, 2.0]
