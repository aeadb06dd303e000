"""What an administrator does for a user from the command line."""

from django.contrib.auth.hashers import make_password
from django.core.exceptions import ValidationError
from django.urls import reverse

from computations.errors import InputError, quoted
from geoweb.accounts.models import SignInLink, User
from geoweb.site.links import absolute

FIRST_USER = "admin"


def user_named(name: str) -> User:
    """Created where missing, without a password."""
    try:
        User._meta.get_field("username").clean(name, None)
    except ValidationError:
        raise InputError(f"{quoted(name)} is no user name. Use letters, digits and @ . + - _ only.") from None
    return User.objects.get_or_create(username=name, defaults={"password": make_password(None)})[0]


def sign_in_link(user: User) -> str:
    for earlier in SignInLink.live().filter(user=user):
        earlier.revoke()
    return absolute(reverse("sign-in-link", args=[SignInLink.issue(1, user=user)[1]]))


def nobody_has_a_password() -> bool:
    return not User.objects.exclude(password__startswith="!").exists()
