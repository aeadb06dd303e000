import django.db.models.deletion
import django.utils.timezone
import geoweb.monitoring.models
from django.db import migrations, models


class Migration(migrations.Migration):

    initial = True

    dependencies = [
        ('projects', '0001_initial'),
        ('runs', '0001_initial'),
    ]

    operations = [
        migrations.CreateModel(
            name='Monitor',
            fields=[
                ('project', models.OneToOneField(on_delete=django.db.models.deletion.CASCADE, primary_key=True, related_name='monitor', serialize=False, to='projects.project')),
                ('options', models.JSONField(default=geoweb.monitoring.models.usual_options)),
                ('automatic', models.BooleanField(default=True)),
                ('backdrop', models.CharField(blank=True, max_length=200)),
                ('backdrop_bounds', models.JSONField(default=dict)),
                ('due_at', models.DateTimeField(db_index=True, null=True)),
                ('stale', models.BooleanField(db_index=True, default=False)),
                ('published', models.JSONField(default=dict)),
                ('newest', models.JSONField(default=dict)),
                ('statuses', models.JSONField(default=dict)),
            ],
        ),
        migrations.CreateModel(
            name='Alert',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('text', models.TextField()),
                ('changes', models.JSONField()),
                ('created_at', models.DateTimeField(default=django.utils.timezone.now)),
                ('unsent', models.JSONField(default=list)),
                ('mail_at', models.DateTimeField(db_index=True, null=True)),
                ('acknowledged_at', models.DateTimeField(null=True)),
                ('acknowledged_by', models.CharField(blank=True, max_length=320)),
                ('note', models.CharField(blank=True, max_length=2000)),
                ('project', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='alerts', to='projects.project')),
                ('run', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='+', to='runs.run')),
            ],
            options={
                'ordering': ['-pk'],
            },
        ),
        migrations.CreateModel(
            name='Limit',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('name', models.CharField(blank=True, max_length=100)),
                ('points', models.JSONField(default=list)),
                ('horizontal_warning', models.FloatField(blank=True, null=True)),
                ('horizontal_alarm', models.FloatField(blank=True, null=True)),
                ('vertical_warning', models.FloatField(blank=True, null=True)),
                ('vertical_alarm', models.FloatField(blank=True, null=True)),
                ('velocity_warning', models.FloatField(blank=True, null=True)),
                ('velocity_alarm', models.FloatField(blank=True, null=True)),
                ('deleted_at', models.DateTimeField(null=True)),
                ('project', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='limits', to='projects.project')),
            ],
            options={
                'ordering': ['pk'],
            },
        ),
        migrations.CreateModel(
            name='Note',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('date', models.DateField()),
                ('point', models.CharField(blank=True, max_length=200)),
                ('cycle', models.CharField(blank=True, max_length=255)),
                ('text', models.CharField(max_length=2000)),
                ('public', models.BooleanField(default=False)),
                ('by', models.CharField(max_length=320)),
                ('deleted_at', models.DateTimeField(null=True)),
                ('project', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='notes', to='projects.project')),
            ],
            options={
                'ordering': ['-date', '-pk'],
            },
        ),
        migrations.CreateModel(
            name='ShareLink',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('digest', models.CharField(max_length=64, unique=True)),
                ('created_at', models.DateTimeField(default=django.utils.timezone.now)),
                ('expires_at', models.DateTimeField(null=True)),
                ('revoked_at', models.DateTimeField(null=True)),
                ('name', models.CharField(max_length=100)),
                ('project', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='share_links', to='projects.project')),
            ],
            options={
                'abstract': False,
            },
        ),
    ]
