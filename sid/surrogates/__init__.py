"""Models of outputs, fitted to the points evaluated so far. Arrays in, arrays out."""
