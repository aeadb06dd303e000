from django.apps import AppConfig


class MonitoringConfig(AppConfig):
    name = "geoweb.monitoring"

    def ready(self) -> None:
        from geoweb.monitoring import links, watch
        from geoweb.projects.signals import member_demoted

        watch.connect()
        member_demoted.connect(links.put_under_review)
