from django import template
from django.template.base import render_value_in_context
from django.utils.safestring import SafeString
from django_tables2 import Table

register = template.Library()


@register.simple_tag(takes_context=True)
def table_rows(context: template.Context, table: Table) -> SafeString:
    """A loop in the template would work out each column's attributes again for every cell, and take twice as long."""
    columns = [(column.name, f"<td {column.attrs['td'].as_html()}>") for column in table.columns]
    return SafeString(
        "\n".join(
            f"<tr {row.attrs.as_html()}>"
            + "".join(f"{tag}{render_value_in_context(row.get_cell(name), context)}</td>" for name, tag in columns)
            + "</tr>"
            for row in table.paginated_rows
        )
    )
