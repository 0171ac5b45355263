"""Result folders, checkpoints and VTU files. The formats are public; this code is not."""
