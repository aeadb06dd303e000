from django.dispatch import Signal

# With `project`: its cycles or reference points are no longer what they were.
network_changed = Signal()
