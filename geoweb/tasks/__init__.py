"""Long work that is no analysis, such as a report or a big import. A worker does it, and a page reads its row."""
