from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, viewsets
from rest_framework.decorators import action
from rest_framework.response import Response

from marketportal.api.access import ApiRequest
from marketportal.api.fields import Day, HourSpan, Number, Scaled, validated
from marketportal.roles import SIGNED_IN, TRADERS
from markets.performance.api.qualification import resource_named
from markets.performance.forms import LONGEST_REASON
from markets.performance.models import Outage
from markets.performance.services import outages
from markets.performance.tables import OutageFilter


class OutageSerializer(serializers.ModelSerializer[Outage]):
    qse = serializers.CharField(source="qse.code")
    resource = serializers.CharField(source="resource.code")
    mw = Scaled(1, source="tenths", allow_null=True)

    class Meta:
        model = Outage
        fields = ["id", "qse", "resource", "starts_at", "ends_at", "mw", "reason", "reported_at", "reported_by"]


class NewOutageSerializer(HourSpan):
    resource = serializers.CharField()
    operating_day = Day()
    mw = Number(default=None, allow_null=True, help_text="The MW missing. Without it, the Resource is off line.")
    reason = serializers.CharField(max_length=LONGEST_REASON)


class Outages(viewsets.ReadOnlyModelViewSet[Outage]):
    """Reports that a Replacement Reserve or OOMC award cannot be delivered."""

    roles, write_roles = SIGNED_IN, TRADERS
    serializer_class = OutageSerializer
    filterset_class = OutageFilter
    lookup_value_regex = "[0-9]{1,18}"

    def get_queryset(self) -> QuerySet[Outage]:
        return Outage.objects.visible_to(self.request.user).select_related("resource", "qse")

    @extend_schema(request=NewOutageSerializer, responses={201: OutageSerializer})
    def create(self, request: ApiRequest) -> Response:
        """Tell the operators. The MW missing forfeit their pay, and leave the Up stack of hours not yet frozen."""
        said = validated(NewOutageSerializer, request.data)
        resource, hours = resource_named(request.user, said["resource"]), range(said["first"], said["last"] + 1)
        outage = outages.report(request.user, resource, said["operating_day"], hours, said["reason"], said["mw"])
        return Response(OutageSerializer(outage).data, 201)

    @extend_schema(request=None)
    @action(["post"], detail=True)
    def end(self, request: ApiRequest, pk: str) -> Response:
        """Take a report back, from the next interval, or after any hour whose Up stack is frozen without its MW."""
        outages.end(outage := self.get_object())
        return Response(OutageSerializer(outage).data)
