from django.dispatch import Signal

# With `project`: its cycles or reference points are no longer what they were.
# `settled` may add that no further change is about to follow.
network_changed = Signal()
