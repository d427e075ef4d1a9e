import gc
import os

from django.core.wsgi import get_wsgi_application
from django.urls import get_resolver

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "marketportal.settings")
application = get_wsgi_application()

from marketportal import production, timeouts  # noqa: E402  They need the models, which the line above loads.

production.refuse_or_exit()
timeouts.apply_to_new_connections()

# Load every view now, and keep the collector from going through all that again and again in a rush.
get_resolver().check()
gc.freeze()
