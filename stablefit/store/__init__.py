"""The results folder: its format, its checkpoints, and writing that loses nothing."""
