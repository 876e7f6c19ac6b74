"""What all tables of a suite share: unknown keys are refused, and a fault is told in one sentence."""

from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from formulations.core.errors import InputError, unknown


class Table(BaseModel):
    model_config = ConfigDict(frozen=True, strict=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        for key in given if isinstance(given, dict) else ():
            if key not in cls.model_fields:
                raise unknown("key", key, cls.model_fields)
        return given


T = TypeVar("T", bound=BaseModel)


def validated(schema: type[T], given: dict[str, Any]) -> T:
    """Validate, turning pydantic's list of errors into one sentence about the first."""
    try:
        return schema.model_validate(given)
    except ValidationError as errors:
        first = errors.errors()[0]
        place = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in first["loc"])
        if first["type"] == "value_error":
            cause = str(first["ctx"]["error"])
        elif first["type"] == "missing":
            cause = "this key is required"
        else:
            cause = f"{first['msg'].removeprefix('Input ')}, but it is {first['input']!r}"
        raise InputError(f"{place.lstrip('.')}: {cause}" if place else cause) from None
