"""Settings. Whatever differs between installations comes from the environment: see docs/operations.md."""

import secrets
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import django_stubs_ext

from marketportal import environment
from marketportal.environment import env
from marketportal.private_files import kept

django_stubs_ext.monkeypatch()

_root = Path(__file__).parent.parent
_in_checkout = (_root / "bin" / "start").exists()
_own_folder = _root / ".data" if _in_checkout else Path.home() / ".local/share/marketportal"
DATA_DIR = Path(env("MARKETPORTAL_DATA", default="") or _own_folder).resolve()
DATA_DIR.mkdir(mode=0o700, parents=True, exist_ok=True)

PRODUCTION = environment.switch("MARKETPORTAL_PRODUCTION")
SECRET_KEY_IS_GIVEN = bool(env("SECRET_KEY", default=""))
SECRET_KEY = env("SECRET_KEY", default="") or kept(DATA_DIR / "secret-key", lambda: secrets.token_urlsafe(50))
DEBUG = environment.switch("MARKETPORTAL_DEBUG") and not PRODUCTION
SITE_URL = env("MARKETPORTAL_URL", default="http://127.0.0.1:8000").rstrip("/")
ALLOWED_HOSTS = ["127.0.0.1", "localhost", urlsplit(SITE_URL).hostname or ""]
CSRF_TRUSTED_ORIGINS = [SITE_URL]
PROXIES = environment.number("MARKETPORTAL_PROXIES", int(PRODUCTION))
"""How many reverse proxies stand in front. Their X-Forwarded headers are believed, and nobody else's."""
OPERATOR = env("MARKETPORTAL_OPERATOR", default="").strip()[:200] or "The operator"
"""Who pays the QSEs, as pages and statements name it."""
CALLS_A_MINUTE = environment.number("MARKETPORTAL_CALLS_A_MINUTE", 600)
LEASE_SECONDS = environment.seconds("MARKETPORTAL_LEASE_SECONDS", 45)
TASK_SECONDS = environment.seconds("MARKETPORTAL_TASK_SECONDS", 300)
"""How long a worker's task may go without progress, on top of the solver's time limit, before it counts as hung."""

if PROXIES:
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
if PRODUCTION:
    SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = True
    SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True
    SECURE_HSTS_SECONDS = 365 * 24 * 3600
    SECURE_REDIRECT_EXEMPT = ["^health$", "^metrics$"]
    SESSION_COOKIE_AGE = 12 * 3600
CONTENT_SECURITY_POLICY = {
    "DIRECTIVES": {
        **{name: ["'none'"] for name in ("default-src", "base-uri", "frame-ancestors")},
        **{name: ["'self'"] for name in ("script-src", "style-src", "connect-src", "form-action")},
        "img-src": ["'self'", "data:"],
    }
}

PORTAL_APPS = [
    "bids",
    "clearing",
    "settlement",
    "markets.supplemental",
    "markets.replacement_reserve",
    "markets.balancing",
    "markets.performance",
    "sandbox",
]
"""Each has `urls`, and `hooks` that add its menu entries, panels and signal receivers."""
INSTALLED_APPS = [
    # Before ours, which takes the devices and their keys off the admin site.
    "django_otp",
    "django_otp.plugins.otp_totp",
    "marketportal",
    *PORTAL_APPS,
    "marketportal.admin_site.PortalAdminConfig",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "django.forms",
    "axes",
    "csp",
    "django_filters",
    "django_htmx",
    "django_tables2",
    "drf_spectacular",
    "drf_spectacular_sidecar",
    "rest_framework",
]
MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "csp.middleware.CSPMiddleware",
    "marketportal.logs.RequestLogMiddleware",
    "marketportal.limits.RequestLimitMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "django_htmx.middleware.HtmxMiddleware",
    "marketportal.access.SecondFactorMiddleware",
    "marketportal.access.AccessMiddleware",
    "axes.middleware.AxesMiddleware",
]
ROOT_URLCONF = "marketportal.urls"
_template_loaders = ["marketportal.template_loader.Loader", "django.template.loaders.app_directories.Loader"]
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [_root / "templates" if _in_checkout else _root / "marketportal" / "templates"],
        "OPTIONS": {
            "loaders": [("django.template.loaders.cached.Loader", _template_loaders)],
            "builtins": ["marketportal.templatetags.figures", "marketportal.templatetags.hour_tables"],
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "marketportal.frame.frame",
            ],
        },
    }
]
FORM_RENDERER = "marketportal.forms.PortalRenderer"
DJANGO_TABLES2_TEMPLATE = "marketportal/table.html"

DATABASES: dict[str, dict[str, Any]] = {
    "default": environment.database("DATABASE_URL")
    or {"ENGINE": "django.db.backends.sqlite3", "NAME": DATA_DIR / "market.sqlite3"}
}
# A new connection has cold caches, and would warm them while it holds the market's lock.
DATABASES["default"] |= {"CONN_MAX_AGE": 300, "CONN_HEALTH_CHECKS": True}
if "sqlite" in DATABASES["default"]["ENGINE"]:
    DATABASES["default"]["OPTIONS"] = {
        "transaction_mode": "IMMEDIATE",
        "timeout": 60,
        "init_command": "PRAGMA journal_mode=WAL",
    }
else:
    # These find a machine that has gone. `timeouts.py` deals with a server that is there and says nothing.
    _patience = {"connect_timeout": 10, "keepalives_idle": 10, "keepalives_interval": 5, "tcp_user_timeout": 30_000}
    DATABASES["default"]["OPTIONS"] = _patience | DATABASES["default"].get("OPTIONS", {})
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

AUTH_USER_MODEL = "marketportal.User"
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": "django.contrib.auth.password_validation.MinimumLengthValidator", "OPTIONS": {"min_length": 10}},
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
    {"NAME": "marketportal.lockouts.LiftOnNewPassword"},
]
AUTHENTICATION_BACKENDS = ["axes.backends.AxesStandaloneBackend", "django.contrib.auth.backends.ModelBackend"]
# By the pair: a trading floor shares one address, and a stranger must not be able to lock a trader out at 12:55.
AXES_LOCKOUT_PARAMETERS = [["username", "ip_address"]]
AXES_FAILURE_LIMIT = 5
AXES_COOLOFF_TIME = timedelta(minutes=5)
AXES_RESET_ON_SUCCESS = AXES_DISABLE_ACCESS_LOG = True
AXES_ENABLE_ADMIN = AXES_VERBOSE = AXES_RESET_COOL_OFF_ON_FAILURE_DURING_LOCKOUT = False
AXES_CLIENT_IP_CALLABLE = "marketportal.logs.client_address"
AXES_SENSITIVE_PARAMETERS: list[str] = []  # or the log would not say who is locked out
AXES_LOCKOUT_TEMPLATE = "registration/locked_out.html"
OTP_TOTP_ISSUER = "Market Portal"
PASSWORD_RESET_TIMEOUT = 3600
LOGIN_URL = "sign-in"
LOGIN_REDIRECT_URL = LOGOUT_REDIRECT_URL = "home"

TIME_ZONE = "America/Chicago"
USE_I18N = False
FORMAT_MODULE_PATH = "marketportal.formats"

STATIC_URL = "/static/"
WHITENOISE_USE_FINDERS = True
DATA_UPLOAD_MAX_MEMORY_SIZE = 20 * 1024 * 1024
DATA_UPLOAD_MAX_NUMBER_FIELDS = 5_000

vars().update(environment.mail("EMAIL_URL", f"filemail:///{DATA_DIR / 'mail'}"))
DEFAULT_FROM_EMAIL = env("DEFAULT_FROM_EMAIL", default="") or "market-portal@localhost"
EMAIL_TIMEOUT = 10

EMBEDDED_BROKER_URL = f"sqla+sqlite:///{DATA_DIR / 'broker.sqlite3'}"
CELERY_BROKER_URL = env("CELERY_BROKER_URL", default="") or EMBEDDED_BROKER_URL
if CELERY_BROKER_URL.startswith("redis"):
    # Web processes count API calls together. A Redis that is away must hold up no bid: the sweep makes up for it.
    CACHES = {"default": environment.redis_cache("CELERY_BROKER_URL")}
    CELERY_BROKER_TRANSPORT_OPTIONS: dict[str, Any] = {
        "max_retries": 0,
        "socket_connect_timeout": 1,
        "socket_timeout": 3,  # Above the one second for which a worker's BRPOP waits.
        "socket_keepalive": True,
        "health_check_interval": 5,  # No socket timeout covers a waiting worker. This finds its overdue BRPOP.
    }
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_TASK_ACKS_LATE = True
CELERY_TASK_IGNORE_RESULT = True
CELERY_TASK_DEFAULT_QUEUE = "quick"
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
CELERY_WORKER_HIJACK_ROOT_LOGGER = False
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
CELERY_BEAT_SCHEDULE = {
    "tick": {
        "task": "marketportal.tasks.tick",
        "schedule": 3,
        "options": {"expires": 10},
        "last_run_at": datetime.fromtimestamp(0, UTC),  # So that the first is due at once.
    }
}

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": [
        "marketportal.api.access.TokenAuthentication",
        "rest_framework.authentication.SessionAuthentication",
    ],
    "DEFAULT_PERMISSION_CLASSES": ["marketportal.api.access.HasRole"],
    "DEFAULT_THROTTLE_CLASSES": ["marketportal.api.access.TokenThrottle"],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_PARSER_CLASSES": ["rest_framework.parsers.JSONParser"],
    "DEFAULT_FILTER_BACKENDS": ["django_filters.rest_framework.DjangoFilterBackend"],
    "DEFAULT_PAGINATION_CLASS": "marketportal.api.access.Paging",
    "DEFAULT_SCHEMA_CLASS": "marketportal.api.reference.Reference",
    "EXCEPTION_HANDLER": "marketportal.api.errors.answer",
    "COERCE_DECIMAL_TO_STRING": False,
}
SPECTACULAR_SETTINGS = {
    "TITLE": "Market Portal API",
    "DESCRIPTION": "Send `Authorization: Bearer <token>`. Hours are counted by position in the Operating Day, from 1.",
    "VERSION": "1",
    "SCHEMA_PATH_PREFIX": "/api/v1",
    "SERVE_INCLUDE_SCHEMA": False,
    "COMPONENT_SPLIT_REQUEST": True,
    "POSTPROCESSING_HOOKS": ["marketportal.api.reference.put_in_order", "bids.api.reference.list_upload_kinds"],
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": "SIDECAR",
}

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {
        "plain": {"format": "%(asctime)s %(levelname)s %(name)s %(message)s"},
        "json": {
            "()": "pythonjsonlogger.json.JsonFormatter",
            "format": "%(levelname)s %(name)s %(process)d %(message)s",
            "timestamp": True,
        },
    },
    "handlers": {"console": {"class": "logging.StreamHandler", "formatter": "json" if PRODUCTION else "plain"}},
    "root": {"handlers": ["console"], "level": "WARNING"},
    "loggers": {
        "django.request": {"level": "ERROR"},
        "marketportal": {"level": "INFO" if PRODUCTION else "WARNING"},
        "gunicorn.error": {"handlers": [], "propagate": True},
    },
}
