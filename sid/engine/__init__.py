"""What every method runs in: the loop, the incumbent, the bound, the history and the verdict."""
