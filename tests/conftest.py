import gc
import os

# Each core has a test process already, so BLAS's own threads would only wait for each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_collection_finish():
    """Every full collection would walk through all that the tests have imported."""
    gc.collect()
    gc.freeze()
    gc.set_threshold(20_000)
