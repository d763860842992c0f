"""Option objects that validate themselves, from Python or from a config section."""

from __future__ import annotations

import inspect
from typing import Any, ClassVar

from pydantic import BaseModel, ConfigDict, ValidationError

from sid.core.errors import InputError


class Options(BaseModel):
    """The base of the methods' and models' options. Derive from it to have your own checked.

    It is a frozen Pydantic model, so each annotated attribute is a keyword. A wrong key or value
    raises an `InputError` that names it.
    """

    model_config = ConfigDict(
        frozen=True, extra="forbid", arbitrary_types_allowed=True, allow_inf_nan=False
    )
    section: ClassVar[str] = ""
    """The section of a config that sets these options, such as "method". Messages name it."""

    def __init__(self, **given: Any) -> None:
        for key, value in given.items():
            kind = getattr(type(self).model_fields.get(key), "annotation", None)
            nested = isinstance(kind, type) and issubclass(kind, Options)
            if nested and kind is not None and isinstance(value, dict | str):
                try:  # a table within a section, or just its name
                    given[key] = kind(**({"name": value} if isinstance(value, str) else value))
                except InputError as error:
                    raise InputError(f"{self.section}.{key}: {error}") from None
        try:
            super().__init__(**given)
        except ValidationError as error:
            raise self._explain(error, given) from None

    @classmethod
    def _explain(cls, error: ValidationError, given: dict[str, Any]) -> InputError:
        first = error.errors()[0]
        reason = first["msg"].removeprefix("Value error, ").replace("Input should", "it should")
        if not first["loc"]:
            return InputError(reason)
        prefix = f"{cls.section}." if cls.section else ""
        key = str(first["loc"][0])
        if key not in cls.model_fields:
            return InputError.unknown(
                "key", prefix + key, (prefix + name for name in cls.model_fields)
            )
        if key not in given:
            return InputError(f"{prefix}{key} is missing. Give it a value.")
        return InputError(f"{prefix}{key} cannot be {given[key]!r}: {reason.rstrip('.')}.")


def check_call(option: object, name: str, *arguments: str) -> None:
    """If the option is a function, it must take these arguments."""
    if callable(option):
        try:
            inspect.signature(option).bind(*arguments)
        except TypeError:
            raise InputError(
                f"method.{name} is called as {name}({', '.join(arguments)}). Give it these."
            ) from None
        except ValueError:  # a built-in may have no signature to check
            pass
