"""Template tags about a project."""
