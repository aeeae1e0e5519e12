"""The numbers, words and sections that the YAML files are made of."""

from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator
from pydantic_core import PydanticCustomError

# Far beyond any room, and far within what the arithmetic can square or divide by.
SMALLEST = 1e-6
LARGEST = 1e6


def _without_control_characters(text: str) -> str:
    if not text.isprintable():
        raise ValueError("this holds a control character. Write a path in single quotes or with forward slashes")
    return text


Number = Annotated[float, Field(ge=-LARGEST, le=LARGEST)]
Positive = Annotated[float, Field(ge=SMALLEST, le=LARGEST)]
NonNegative = Annotated[float, Field(ge=0, le=LARGEST)]
Point = tuple[Number, Number, Number]
Name = Annotated[str, Field(max_length=200)]  # any text
Word = Annotated[str, Field(min_length=1, max_length=1000), AfterValidator(_without_control_characters)]


class Section(BaseModel):
    # A mistyped `obstacles` must be an error, or the drone would fly through everything.
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)

    @model_validator(mode="before")
    @classmethod
    def _has_only_known_keys(cls, data: object) -> object:
        """Ahead of the fields, so that a mistyped key is not reported as a missing one too."""
        for key in data if isinstance(data, dict) else ():
            if key not in cls.model_fields:
                context = {"key": str(key), "known": list(cls.model_fields)}
                raise PydanticCustomError("unknown_key", "unknown key '{key}'", context)
        return data
