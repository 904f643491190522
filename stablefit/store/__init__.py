"""Results folders: their format, their checkpoints, and writing that is safe against crashes."""
