from django.dispatch import Signal

# With `run`, inside the transaction that stores its result.
run_done = Signal()
# With `run` and `user`: it was published, or withdrawn.
publication_changed = Signal()
# About every second, in each worker: for work that is due at a time.
tick = Signal()
