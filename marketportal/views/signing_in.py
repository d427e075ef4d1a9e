"""The password, the one-time code, and a forgotten password."""

import hashlib
import textwrap
from base64 import b32encode
from typing import Any

import segno
from django import forms
from django.conf import settings
from django.contrib import messages
from django.contrib.auth import views as auth
from django.contrib.auth.forms import PasswordResetForm
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse_lazy
from django.utils.http import url_has_allowed_host_and_scheme
from django.views.decorators.cache import never_cache
from django_otp.plugins.otp_totp.models import TOTPDevice

from marketportal.access import Request, allow
from marketportal.errors import Refused
from marketportal.limits import count_in
from marketportal.roles import ANYONE, SIGNED_IN
from marketportal.services import second_factor

RESETS_AN_HOUR = 3

sign_in = allow(ANYONE)(auth.LoginView.as_view())
sign_out = allow(ANYONE)(auth.LogoutView.as_view())


class CodeForm(forms.Form):
    code = forms.CharField(
        label="Six-digit code",
        max_length=10,
        widget=forms.TextInput({"inputmode": "numeric", "autocomplete": "one-time-code", "autofocus": True}),
    )

    def passes(self, request: Request, device: TOTPDevice) -> bool:
        if self.is_valid():
            try:
                second_factor.check(request, device, self.cleaned_data["code"])
            except Refused as refusal:
                self.add_error("code", str(refusal))
        return self.is_valid()


def _onward(request: Request, default: str) -> HttpResponse:
    page = request.GET.get("next", "")
    return redirect(page if page.startswith("/") and url_has_allowed_host_and_scheme(page, None) else default)


@allow(SIGNED_IN)
@never_cache
def code(request: Request) -> HttpResponse:
    device, form = second_factor.device_of(request.user), CodeForm(request.POST or None)
    if device is None or form.passes(request, device):
        return _onward(request, "home")
    helper = "another admin, or whoever runs the portal," if request.user.is_staff else "a market admin"
    lead = f"Open your authenticator app. If you have lost it, {helper} can remove it from your sign-in."
    context = {"form": form, "title": "Your one-time code", "lead": lead, "button": "Continue"}
    return render(request, "marketportal/form_page.html", context)


@allow(SIGNED_IN)
@never_cache
def set_up(request: Request) -> HttpResponse:
    """Turning codes off takes a code too, so the password alone can never do it."""
    user, form = request.user, CodeForm(request.POST or None)
    context = {"form": form, "required": second_factor.is_required(user)}
    if device := second_factor.device_of(user):
        if form.passes(request, device):
            second_factor.remove(user)
            messages.success(request, "One-time codes are off.")
            return redirect("account")
        return render(request, "registration/second_factor.html", context)
    device = second_factor.unconfirmed_device(user)
    if form.passes(request, device):
        messages.success(request, "One-time codes are on. You will be asked for one at each sign-in.")
        return _onward(request, "account")
    context |= {
        "picture": segno.make(device.config_url).svg_data_uri(scale=4, light="#fff"),
        "key": (key := b32encode(device.bin_key).decode()),
        "key_groups": textwrap.wrap(key, 4),
    }
    return render(request, "registration/second_factor.html", context)


@allow(ANYONE)
def ask_for_reset(request: Request) -> HttpResponse:
    form = PasswordResetForm(request.POST or None)
    form.fields["email"].label = "E-mail"
    if form.is_valid():
        mailbox = hashlib.sha256(form.cleaned_data["email"].casefold().encode()).hexdigest()
        if count_in(3600, f"resets-{mailbox}") <= RESETS_AN_HOUR:
            scheme, _, host = settings.SITE_URL.partition("://")
            form.save(domain_override=host, use_https=scheme == "https")
        messages.success(request, "If a user has that address, a link is on its way. It works once, within an hour.")
        return redirect("sign-in")
    lead = "We send a link to your sign-in's address. If it has none, ask your QSE's manager or a market admin."
    context = {"form": form, "title": "Reset your password", "lead": lead, "button": "Send the link"}
    return render(request, "marketportal/form_page.html", context)


class _Reset(auth.PasswordResetConfirmView):
    template_name = "registration/new_password.html"
    success_url = reverse_lazy("sign-in")

    def form_valid(self, form: Any) -> HttpResponse:
        messages.success(self.request, "Your password is changed. Sign in with it.")
        return super().form_valid(form)


reset = allow(ANYONE)(_Reset.as_view())
