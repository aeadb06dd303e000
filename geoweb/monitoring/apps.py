from django.apps import AppConfig


class MonitoringConfig(AppConfig):
    name = "geoweb.monitoring"

    def ready(self) -> None:
        from geoweb.monitoring import watch

        watch.connect()
