from datetime import timedelta

from django.db import models
from django.utils import timezone


class WorkerSighting(models.Model):
    """When a worker of a slow queue last showed life, in real time. The quick queue has its `Heartbeat`."""

    queue = models.CharField(primary_key=True, max_length=20)
    at = models.DateTimeField()

    def __str__(self) -> str:
        return f"A {self.queue} worker at {self.at}"

    @classmethod
    def record(cls, queue: str) -> None:
        row = WorkerSighting(queue=queue, at=timezone.now())
        WorkerSighting.objects.bulk_create([row], update_conflicts=True, unique_fields=["queue"], update_fields=["at"])

    @classmethod
    def is_recent(cls, queue: str, seconds: float = 30) -> bool:
        return cls.objects.filter(queue=queue, at__gte=timezone.now() - timedelta(seconds=seconds)).exists()
