from django.db import migrations, models


def assess_again(apps, editor):
    """A worker then writes the headlines and statuses anew, from the stored results."""
    monitors = apps.get_model("monitoring", "Monitor").objects.using(editor.connection.alias)
    monitors.update(stale=True, upgraded=True)


class Migration(migrations.Migration):
    dependencies = [("monitoring", "0001_initial")]

    operations = [
        migrations.AddField(model_name="monitor", name="upgraded", field=models.BooleanField(default=False)),
        migrations.AddField(model_name="alert", name="summary", field=models.TextField(blank=True, default="")),
        migrations.RunPython(assess_again, migrations.RunPython.noop),
    ]
