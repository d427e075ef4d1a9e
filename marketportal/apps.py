from importlib import import_module

from django.apps import AppConfig
from django.conf import settings
from django.core import checks
from django.db.models.signals import post_migrate, pre_migrate


class MarketPortalConfig(AppConfig):
    name = "marketportal"
    verbose_name = "Accounts and audit"

    def ready(self) -> None:
        from marketportal import guards, production

        checks.register(production.deployment_check, deploy=True)
        pre_migrate.connect(guards.lift_for_migrations, self)
        post_migrate.connect(guards.install, self)
        for app in (self.name, *settings.PORTAL_APPS):
            import_module(f"{app}.hooks")
