from django.apps import AppConfig
from django.core.signals import request_finished


class RunsConfig(AppConfig):
    name = "geoweb.runs"

    def ready(self) -> None:
        from geoweb.runs import repairs, signals
        from geoweb.tasks.signals import task_failed

        request_finished.connect(repairs.order_noticed)
        signals.tick.connect(repairs.order_noticed)
        task_failed.connect(repairs.announce_failure)
