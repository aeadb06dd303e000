from django.apps import AppConfig


class KeepingConfig(AppConfig):
    name = "geoweb.keeping"

    def ready(self) -> None:
        from geoweb.keeping import housekeeping

        housekeeping.connect()
