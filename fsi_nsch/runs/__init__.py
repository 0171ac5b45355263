"""Running a case into a folder, resuming it, and stepping it from a script."""
