from collections import defaultdict

from django.db import migrations

EDITOR = 2


def recover_makers(apps, editor):
    """The history names who made each link. If no present editor has that name, the owners review the link."""
    alias = editor.connection.alias
    users_named = defaultdict(list)
    for user in apps.get_model("accounts", "User").objects.using(alias):
        users_named[f"{user.first_name} {user.last_name}".strip() or user.username].append(user.pk)
    events = apps.get_model("projects", "Event").objects.using(alias).filter(action="made").order_by("at")
    memberships = apps.get_model("projects", "Membership").objects.using(alias)

    for link in apps.get_model("monitoring", "ShareLink").objects.using(alias).filter(made_by=None):
        subject = f"the share link for {link.name}"
        event = events.filter(project=link.project_id, subject=subject, at__gte=link.created_at).first()
        if event is None:
            continue
        namesakes = users_named[event.by]
        editors = memberships.filter(project=link.project_id, role__gte=EDITOR, user__is_active=True)
        if len(namesakes) == 1:
            link.made_by_id = namesakes[0]
        link.under_review = len(namesakes) != 1 or not editors.filter(user=namesakes[0]).exists()
        link.save(update_fields=["made_by", "under_review"])


def assess_again(apps, editor):
    monitors = apps.get_model("monitoring", "Monitor").objects.using(editor.connection.alias)
    monitors.update(stale=True, upgraded=True)


class Migration(migrations.Migration):
    dependencies = [("monitoring", "0003_never_silent"), ("projects", "0001_initial")]

    operations = [
        migrations.RunPython(recover_makers, migrations.RunPython.noop),
        migrations.RunPython(assess_again, migrations.RunPython.noop),
    ]
