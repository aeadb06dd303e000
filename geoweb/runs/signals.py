from django.dispatch import Signal

# With `run`, inside the transaction in which it got its result, or was published, withdrawn, deleted or restored.
results_changed = Signal()
# About every second, in each worker: for work that is due at a time.
tick = Signal()
