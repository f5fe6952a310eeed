"""One small implementation of each stage, in plain NumPy."""
