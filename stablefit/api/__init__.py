"""The Python interface. The commands in `cli/` are thin layers over it."""
