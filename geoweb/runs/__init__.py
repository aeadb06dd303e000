"""Runs of an analysis: ordered in the database, announced through Celery, computed by a worker."""
