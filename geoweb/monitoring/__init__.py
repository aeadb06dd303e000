"""A project as its engineers and its client see it: limits, statuses, alerts and share links."""
