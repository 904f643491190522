"""The HTML report. `report.py` assembles it from sections of tables and figures, written with `markup.py`."""
