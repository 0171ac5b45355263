"""What is measured in a solution, and the checks on a case and on its results."""
