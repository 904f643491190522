"""Inner loops that Numba compiles: the decorators, the cache on disk, and elementary functions that vectorise."""
