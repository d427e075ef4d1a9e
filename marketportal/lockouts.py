from axes.utils import reset

from marketportal.models import User


class LiftOnNewPassword:
    """Django tells each password validator of a new password, whoever set it. Wrong tries at the old one are moot."""

    def validate(self, password: str, user: User | None = None) -> None:
        """It refuses none."""

    def get_help_text(self) -> str:
        return "A new password ends a lock-out."

    def password_changed(self, password: str, user: User | None = None) -> None:
        if user:
            reset(username=user.username)
