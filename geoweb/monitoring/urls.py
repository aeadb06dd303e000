from django.urls import path

from geoweb.monitoring import views

_IN = "projects/<int:project_id>/"
urlpatterns = [
    path("", views.home, name="home"),
    path(_IN, views.dashboard, name="project"),
]
