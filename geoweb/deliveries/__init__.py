"""All that leaves the portal unasked: the outbox, its courier, e-mail and webhooks."""
