import django.db.models.deletion
import django.utils.timezone
from django.db import migrations, models


class Migration(migrations.Migration):

    initial = True

    dependencies = [
        ('projects', '0001_initial'),
    ]

    operations = [
        migrations.CreateModel(
            name='Upload',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('name', models.CharField(max_length=255)),
                ('stored', models.CharField(max_length=200)),
                ('sha256', models.CharField(max_length=64)),
                ('size', models.BigIntegerField()),
                ('position', models.IntegerField()),
                ('state', models.CharField(choices=[('waiting', 'Waiting'), ('imported', 'Imported'), ('replaced', 'Replaced')], default='waiting', max_length=10)),
                ('in_network', models.BooleanField(default=True)),
                ('reading', models.JSONField(default=dict)),
                ('understood', models.JSONField(default=dict)),
                ('points', models.JSONField(default=dict)),
                ('sketch', models.JSONField(default=dict)),
                ('problems', models.JSONField(default=list)),
                ('origin', models.TextField(blank=True)),
                ('by', models.CharField(max_length=320)),
                ('created_at', models.DateTimeField(default=django.utils.timezone.now)),
                ('deleted_at', models.DateTimeField(null=True)),
                ('corrects', models.ForeignKey(null=True, on_delete=django.db.models.deletion.SET_NULL, related_name='+', to='surveys.upload')),
                ('project', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='uploads', to='projects.project')),
            ],
            options={
                'ordering': ['position', 'pk'],
            },
        ),
        migrations.CreateModel(
            name='Exclusion',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('sheet', models.TextField(blank=True)),
                ('line', models.PositiveIntegerField()),
                ('kind', models.CharField(max_length=30)),
                ('station', models.TextField()),
                ('target', models.TextField()),
                ('reason', models.CharField(max_length=500)),
                ('by', models.CharField(max_length=320)),
                ('created_at', models.DateTimeField(default=django.utils.timezone.now)),
                ('upload', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='exclusions', to='surveys.upload')),
            ],
            options={
                'ordering': ['pk'],
            },
        ),
        migrations.CreateModel(
            name='Habit',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('shape', models.CharField(max_length=64)),
                ('reading', models.JSONField()),
                ('project', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='habits', to='projects.project')),
            ],
            options={
                'constraints': [models.UniqueConstraint(fields=('project', 'shape'), name='one_habit')],
            },
        ),
        migrations.CreateModel(
            name='PointRole',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('name', models.TextField()),
                ('role', models.CharField(max_length=10)),
                ('project', models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name='point_roles', to='projects.project')),
            ],
            options={
                'ordering': ['name'],
                'constraints': [models.UniqueConstraint(fields=('project', 'name'), name='one_point_role')],
            },
        ),
    ]
