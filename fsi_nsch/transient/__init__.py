"""Time integration: the generalized-α method, step control and remeshing."""
