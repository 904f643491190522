"""The recursions that the scale of a series may follow. Each is one class, and one entry of `table.py`."""
