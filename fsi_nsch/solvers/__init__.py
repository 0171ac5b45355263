"""Newton's method, linear solvers, projection and continuation. They know no physics."""
