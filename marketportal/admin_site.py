from typing import Any

from django.contrib import admin
from django.contrib.admin import apps
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse

FIRST = ("QSE", "User", "Resource", "RuleSet")
"""In the order in which a new market needs them."""


class PortalAdminSite(admin.AdminSite):
    site_header = site_title = "Market Portal registry"
    index_title = "Registry, rules and records"

    def get_app_list(self, request: HttpRequest, app_label: str | None = None) -> list[Any]:
        """The few things that an admin keeps come first, and the records after them."""
        groups = [app | {"name": app["name"].replace("_", " ")} for app in super().get_app_list(request, app_label)]
        if app_label or not groups:
            return groups
        kept = [model for app in groups for model in app["models"] if model["perms"]["change"]]
        kept.sort(key=lambda model: (*FIRST, model["object_name"]).index(model["object_name"]))
        records = (app | {"models": [model for model in app["models"] if model not in kept]} for app in groups)
        registry = {"name": "Registry and rules", "app_label": "registry", "app_url": "", "models": kept}
        return [registry, *(app for app in records if app["models"])]

    def login(self, request: HttpRequest, extra_context: object = None) -> HttpResponse:
        """The portal has one sign-in page."""
        if request.user.is_authenticated and not self.has_permission(request):
            raise PermissionDenied
        return redirect(reverse("sign-in", query={"next": request.GET.get("next", reverse("admin:index"))}))


class PortalAdminConfig(apps.AdminConfig):
    default_site = "marketportal.admin_site.PortalAdminSite"
