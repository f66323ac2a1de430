"""The benchmark command, bench/run.

`tools` runs and times one process, `measure` decides which runs are made, `figures` derives the
numbers from them, and `report` lays those out. A new figure is a row in `figures`, and a new kind
of replay is a row in `measure`.
"""
