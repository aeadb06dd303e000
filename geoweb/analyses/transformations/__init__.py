"""The analyses that bring data into one system. Each module has its `compute` and its `document`."""
