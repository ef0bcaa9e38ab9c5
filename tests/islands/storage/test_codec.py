import gc
import tracemalloc

import numpy as np

from islands.storage.codec import read_tree, write_tree


def test_writing_a_checkpoint_keeps_no_copy_of_its_arrays(tmp_path):
    tree = {"format_version": 1, "numbers": np.arange(1e6)}
    gc.collect()
    tracemalloc.start()
    with (tmp_path / "tree.zip").open("wb") as file:
        write_tree(file, tree)
    kept_bytes = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert kept_bytes < tree["numbers"].nbytes / 4
    assert np.array_equal(read_tree((tmp_path / "tree.zip").read_bytes())["numbers"], tree["numbers"])
