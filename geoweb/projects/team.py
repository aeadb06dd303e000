"""Who belongs to a project."""

from django.db import transaction
from django.urls import reverse

from geoweb.accounts.models import User
from geoweb.projects.models import Invitation, Membership, Project, Role
from geoweb.projects.signals import member_demoted
from geoweb.site.links import absolute, mail
from geoweb.site.refusals import RefusedError

INVITATION_DAYS = 14


def invite(project: Project, by: User, role: Role, email: str = "") -> tuple[Invitation, str, bool]:
    """The invitation, its path, and whether it went out by e-mail."""
    invitation, secret = Invitation.issue(INVITATION_DAYS, project=project, role=role, email=email)
    project.record(by, "invited", invitation)
    path = reverse("join", args=[secret])
    text = (
        f"{by} invites you to the project {project} as {role.word}:\n\n{absolute(path)}\n\nThe link works once, for "
        f"{INVITATION_DAYS} days.\n"
    )
    return invitation, path, bool(email) and mail(f"Invitation to {project}", text, [email])


def withdraw(invitation: Invitation, by: User) -> None:
    if invitation.revoke():
        invitation.project.record(by, "withdrew the invitation of", invitation)


@transaction.atomic
def join(invitation: Invitation, user: User) -> None:
    project = invitation.project
    if project.memberships.filter(user=user, role__gte=invitation.role).exists():
        return  # an owner who tries the link does not use it up
    if not invitation.revoke():
        raise RefusedError(404, "This invitation is used already. Ask for a new one.")
    project.memberships.update_or_create(user=user, defaults={"role": invitation.role})
    project.record(user, "joined", f"as {Role(invitation.role).word}")


@transaction.atomic
def set_role(membership: Membership, by: User, role: Role | None) -> None:
    """None removes the member."""
    project = membership.project
    project.lock()
    if role != Role.OWNER and not project.memberships.filter(role=Role.OWNER).exclude(pk=membership.pk).exists():
        raise RefusedError(409, "A project needs an owner. Make someone else an owner first.")
    demoted = role is None or role < membership.role
    if role is None:
        project.record(by, "removed", membership.user)
        membership.delete()
    else:
        membership.role = role
        membership.save()
        project.record(by, "changed the role of", f"{membership.user} to {role.word}")
    if demoted:
        member_demoted.send(Membership, project=project, user=membership.user)
