from django import template

from geoweb.projects import space
from geoweb.projects.models import Project
from geoweb.site.tags import moment

register = template.Library()
register.filter("size", space.in_words)


@register.simple_tag
def space_warning(project: Project) -> str:
    """For editors, once the cap is near or has refused a file."""
    cap = space.cap_of(project) if project.can_edit else None
    if cap is None:
        return ""
    usage = space.usage_of(project)
    figures = f"It takes {space.in_words(usage.used)} of its {space.in_words(cap)}."
    if refused_at := space.last_refusal(project):
        return f"On {moment(refused_at)} this project had no room for a file, so those data are not judged. {figures}"
    if usage.used >= cap:
        return f"This project is full, and refuses new data. {figures}"
    if usage.nearly_full:
        return f"This project is nearly full, and will then refuse new data. {figures}"
    return ""
