"""Release 1.0.0 kept no report at publication, and no former limits. Its history has their values, as text."""

from django.db import migrations

from computations.errors import listed

QUANTITIES = ("horizontal", "vertical", "velocity")
LEVELS = ("warning", "alarm")
PREFIX = "the limits of "


def scope_of(limit):
    points = listed(limit.points, 8) or "the whole project"
    return f"{limit.name} ({points})" if limit.name else points


def rule(limit, millimetres):
    """`millimetres` is by names such as horizontal_warning."""
    stated = {"scope": scope_of(limit), "points": limit.points}
    for quantity in QUANTITIES:
        values = [millimetres.get(f"{quantity}_{level}") for level in LEVELS]
        stated[quantity] = [None if value is None else value / 1000 for value in values]
    return stated


def values_in(text):
    """From 'horizontal warning 10, horizontal alarm 20'."""
    values = {}
    for entry in filter(None, text.split(", ")):
        quantity, level, value = entry.split(" ")
        values[f"{quantity}_{level}"] = float(value)
    return values


def scope_in(event):
    scope = event.subject.rpartition(": ")[0] if event.action == "set" else event.subject
    return scope.removeprefix(PREFIX)


def replayed(limits, events, moment):
    """The rules at that moment. None where the history's names do not tell the limits apart, or one was renamed."""
    by_scope = {scope_of(limit): limit for limit in limits}
    if len(by_scope) < len(limits) or {scope_in(event) for event in events} != set(by_scope):
        return None
    values = {}
    deleted = set()
    for event in events:
        if event.at > moment:
            break
        if event.action == "set":
            values[scope_in(event)] = values_in(event.subject.rpartition(": ")[2])
        elif event.action == "deleted":
            deleted.add(scope_in(event))
        else:
            deleted.discard(scope_in(event))
    return [rule(limit, values[scope]) for scope, limit in by_scope.items() if scope in values and scope not in deleted]


def recovered(limits, events, moment):
    present = [rule(limit, vars(limit)) for limit in limits if not limit.deleted_at]
    if all(event.at <= moment for event in events):
        return {"rules": present, "recovered": "unchanged"}
    try:
        rules = replayed(limits, events, moment)
    except ValueError:
        rules = None
    if rules is None:
        return {"rules": present, "recovered": "unknown"}
    return {"rules": rules, "recovered": "history"}


def recover(apps, editor):
    alias = editor.connection.alias
    runs = apps.get_model("runs", "Run").objects.using(alias)
    all_limits = apps.get_model("monitoring", "Limit").objects.using(alias).order_by("pk")
    all_events = apps.get_model("projects", "Event").objects.using(alias).order_by("pk")
    of_limits = all_events.filter(action__in=("set", "deleted", "restored"), subject__startswith=PREFIX)
    for run in runs.filter(analysis="displacements", published_basis__isnull=True).exclude(published_at=None).defer("job"):
        project = run.project
        basis = recovered(list(all_limits.filter(project=project)), list(of_limits.filter(project=project)), run.published_at)
        basis |= {"name": project.name, "team": project.team, "crs": project.crs, "overview": {}}
        runs.filter(pk=run.pk).update(published_basis=basis)


class Migration(migrations.Migration):
    dependencies = [("runs", "0002_publications_and_repairs"), ("monitoring", "0001_initial")]

    operations = [migrations.RunPython(recover, migrations.RunPython.noop)]
