"""What Python users call. The commands are thin layers over it."""
