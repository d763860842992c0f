import gc


def pytest_collection_finish():
    """Every full collection would walk through all that the tests have imported."""
    gc.collect()
    gc.freeze()
    gc.set_threshold(20_000)
