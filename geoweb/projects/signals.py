from django.dispatch import Signal

# A member has a lower role than before, or none, or their account is deactivated. Sent with `project` and `user`, inside
# the transaction and after the change. `access.role_of(user, project)` gives the role that is left, if any.
member_demoted = Signal()
