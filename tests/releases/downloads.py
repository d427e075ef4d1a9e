"""The SHA-256 of every statement's downloads. Called inside a portal, and so also inside a released one."""

import hashlib

from settlement.exports.files import render
from settlement.models import Statement


def digests():
    """By statement id and format. The digests are cut to 64 bits, which is ample to notice a change."""
    return {
        str(statement.pk): {
            suffix: hashlib.sha256(render(statement, suffix)).hexdigest()[:16] for suffix in ("pdf", "xlsx", "csv")
        }
        for statement in Statement.objects.order_by("pk").select_related("qse")
    }
