"""The API takes any number as the text that a person typed, such as "1,000" or "$190.25".

So the portal and the test kit need no grammar of their own. This module turns such text into the
plain values that the models take, which are also what the journal keeps and the API shows.
"""

from functools import cache
from typing import Any, Self

from pydantic import BaseModel, ModelWrapValidatorHandler, ValidationError, model_validator

from pearlgate.formats.numbers import plain_price, read_number, read_whole
from pearlgate.settings.types import DOLLARS_SCHEMA, KeyProblem, Table


class TypedTable(Table):
    """A table whose numbers may also be given as typed text."""

    @model_validator(mode="wrap")
    @classmethod
    def _read_text(cls, data: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        try:
            return validate(data)  # most callers send plain values, and pay for nothing more
        except ValidationError:
            return validate(plain_values(cls, data))


def plain_values(model: type[BaseModel], data: Any) -> Any:
    """Return `data` with typed text read. `KeyProblem` names a number that cannot be read."""
    root = _schema_of(model)

    def plain(value: Any, schema: dict[str, Any], key: str) -> Any:
        # Only the schema can tell an amount from a count, or either from a name like "007".
        schema = schema.get("anyOf", [schema])[0]
        if "$ref" in schema:
            schema = root["$defs"][schema["$ref"].split("/")[-1]]
        kind = schema.get("type")
        if kind == "object" and isinstance(value, dict):
            known, other = schema.get("properties", {}), schema.get("additionalProperties")
            other = other if isinstance(other, dict) else {}
            return {k: plain(v, known.get(k, other), f"{key}.{k}") for k, v in value.items()}
        if kind == "array" and isinstance(value, list):
            items = schema.get("items", {})
            return [plain(each, items, f"{key}[{n}]") for n, each in enumerate(value, 1)]
        if isinstance(value, str) and kind in ("integer", "number"):
            try:
                return read_whole(value) if kind == "integer" else read_number(value)
            except ValueError as error:
                raise KeyProblem(key.removeprefix("."), f"must be {error}") from None
        is_amount = isinstance(value, str) and schema.get("examples") == DOLLARS_SCHEMA["examples"]
        return plain_price(value) if is_amount else value

    return plain(data, root, "")


@cache
def _schema_of(model: type[BaseModel]) -> dict[str, Any]:
    return model.model_json_schema()
