import datetime
from typing import Any, Literal

from django.forms import model_to_dict
from django.shortcuts import get_object_or_404
from ninja import Router, Schema, Status
from ninja.pagination import paginate

from geoweb.api.gate import EDITOR, OWNER, VIEWER, Request, Token
from geoweb.keeping.views import archive_of
from geoweb.projects import team
from geoweb.projects.access import projects_of
from geoweb.projects.bin import set_deleted
from geoweb.projects.forms import InvitationForm, SettingsForm
from geoweb.projects.models import Invitation, Project, Role
from geoweb.site.forms import cleaned
from geoweb.site.links import absolute

router = Router(tags=["Projects"])
PROJECT = "/projects/{int:project_id}"
RoleWord = Literal["viewer", "editor", "owner"]


class ProjectIn(Schema):
    name: str = ""
    description: str = ""
    axes: str = ""
    angles: str = ""
    crs: str = ""
    sd_direction: str = ""
    sd_distance: str = ""
    sd_zenith: str = ""
    team: str = ""


class WithRole(Schema):
    id: int
    role: RoleWord

    @staticmethod
    def resolve_role(row: Any) -> str:
        return Role(row.role).word


class ProjectOut(WithRole, ProjectIn):
    pass


class MemberIn(Schema):
    role: RoleWord


class MemberOut(WithRole):
    user: str

    @staticmethod
    def resolve_user(row: Any) -> str:
        return row.user.username


class InvitationIn(MemberIn):
    email: str = ""


class InvitationOut(WithRole):
    email: str
    expires_at: datetime.datetime
    link: str | None = None
    mailed: bool | None = None


class EventOut(Schema):
    at: datetime.datetime
    by: str
    action: str
    subject: str


def _form(values: dict[str, Any], project: Project | None = None) -> SettingsForm:
    form = SettingsForm(values | {"axes": "" if values["axes"] == "ne" else values["axes"]}, instance=project)
    cleaned(form)
    return form


@router.get("/projects", response=list[ProjectOut])
@paginate
def list_projects(request: Request) -> Any:
    return projects_of(request.user)


@router.post("/projects", response={201: ProjectOut})
def create_project(request: Request, body: ProjectIn) -> Any:
    return Status(201, _form(body.dict()).create(request.user))


@router.get(PROJECT, response=ProjectOut, auth=VIEWER)
def get_project(request: Request, project_id: int) -> Any:
    return request.auth


@router.patch(PROJECT, response=ProjectOut, auth=EDITOR)
def change_project(request: Request, project_id: int, body: ProjectIn) -> Any:
    return _form(model_to_dict(request.auth) | body.dict(exclude_unset=True), request.auth).update(request.user)


@router.delete(PROJECT, response={204: None}, auth=OWNER)
def delete_project(request: Request, project_id: int) -> None:
    set_deleted(request.auth, request.user, request.auth, True)


@router.post(PROJECT + "/restore", response=ProjectOut, auth=Token(Role.OWNER, deleted=True))
def restore_project(request: Request, project_id: int) -> Any:
    set_deleted(request.auth, request.user, request.auth, False)
    return request.auth


@router.get(PROJECT + "/archive", auth=OWNER)
def export_project(request: Request, project_id: int) -> Any:
    """For `geoweb import`."""
    return archive_of(request.auth)


@router.get(PROJECT + "/history", response=list[EventOut], auth=EDITOR)
@paginate
def list_history(request: Request, project_id: int) -> Any:
    return request.auth.events.all()


@router.get(PROJECT + "/members", response=list[MemberOut], auth=OWNER)
@paginate
def list_members(request: Request, project_id: int) -> Any:
    return request.auth.memberships.select_related("user")


@router.patch(PROJECT + "/members/{int:member_id}", response=MemberOut, auth=OWNER)
def change_member(request: Request, project_id: int, member_id: int, body: MemberIn) -> Any:
    member = get_object_or_404(request.auth.memberships, pk=member_id)
    team.set_role(member, request.user, Role[body.role.upper()])
    return member


@router.delete(PROJECT + "/members/{int:member_id}", response={204: None}, auth=OWNER)
def remove_member(request: Request, project_id: int, member_id: int) -> None:
    team.set_role(get_object_or_404(request.auth.memberships, pk=member_id), request.user, None)


@router.get(PROJECT + "/invitations", response=list[InvitationOut], auth=OWNER)
@paginate
def list_invitations(request: Request, project_id: int) -> Any:
    return Invitation.live().filter(project=request.auth).order_by("pk")


@router.post(PROJECT + "/invitations", response={201: InvitationOut}, auth=OWNER)
def invite(request: Request, project_id: int, body: InvitationIn) -> Any:
    """The link is shown only in this answer."""
    values = cleaned(InvitationForm({"email": body.email, "role": Role[body.role.upper()].value}))
    invitation, path, mailed = team.invite(request.auth, request.user, **values)
    vars(invitation).update(link=absolute(path, request), mailed=mailed)
    return Status(201, invitation)


@router.delete(PROJECT + "/invitations/{int:invitation_id}", response={204: None}, auth=OWNER)
def withdraw_invitation(request: Request, project_id: int, invitation_id: int) -> None:
    team.withdraw(get_object_or_404(request.auth.invitations, pk=invitation_id), request.user)
