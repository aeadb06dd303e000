"""A project's files, and what its editors have decided about their points and observations."""
