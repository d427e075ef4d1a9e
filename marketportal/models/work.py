from django.db import models

from marketportal.models.scope import Scoped


class Work(Scoped):
    """Something that a worker does. A message may come twice or never, so this row is the truth.

    Its times are real ones, not the market's: moving a sandbox clock must not lapse a lease.
    """

    attempts = models.PositiveSmallIntegerField(default=0)
    lease_until = models.DateTimeField(null=True, blank=True)
    heartbeat_at = models.DateTimeField(null=True, blank=True)
    queued_at = models.DateTimeField(null=True, blank=True)
    seconds = models.FloatField(null=True, blank=True)
    log = models.TextField(blank=True)
    error = models.TextField(blank=True)

    class Meta:
        abstract = True

    @property
    def progress(self) -> str:
        return self.log.rstrip().rpartition("\n")[2].partition("s  ")[2] or "Waiting for a worker"
