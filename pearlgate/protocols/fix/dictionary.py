"""The dialect as a QuickFIX data dictionary."""

from xml.etree.ElementTree import Element, SubElement, indent, tostring

from pearlgate.protocols.fix import tags
from pearlgate.protocols.fix.tags import Layout


def data_dictionary() -> str:
    root = Element("fix", type="FIX", major="4", minor="2", servicepack="0")
    header = SubElement(root, "header")
    _add_layout(header, tags.HEADER)
    _add_layout(header, tags.OUTBOUND_HEADER)
    messages = SubElement(root, "messages")
    for msg_type, layout in (tags.ADMIN | tags.REQUESTS | tags.REPORTS).items():
        category = "admin" if msg_type in tags.ADMIN else "app"
        element = SubElement(
            messages, "message", name=layout.name, msgtype=msg_type, msgcat=category
        )
        _add_layout(element, layout)
    _add_layout(SubElement(root, "trailer"), tags.TRAILER)
    SubElement(root, "components")
    fields = SubElement(root, "fields")
    for field in tags.FIELDS.values():
        element = SubElement(
            fields, "field", number=str(field.tag), name=field.name, type=field.type
        )
        for value, meaning in field.values.items():
            SubElement(element, "value", enum=value, description=meaning)
    indent(root)
    return tostring(root, encoding="unicode") + "\n"


def _add_layout(parent: Element, layout: Layout) -> None:
    for tag in layout.tags:
        kind = "group" if tag in tags.GROUPS else "field"
        required = "Y" if tag in layout.required else "N"
        element = SubElement(parent, kind, name=tags.FIELDS[tag].name, required=required)
        for member in tags.GROUPS.get(tag, []):
            SubElement(element, "field", name=tags.FIELDS[member].name, required="N")
