"""Control nets of the spline patches, and their grading. NumPy and SciPy only."""
