"""The laws that the innovations of a series may have. Each is one class, and one entry of `table.py`."""
