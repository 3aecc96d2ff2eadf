"""What every block of a deck is built from: a strict base model, scalar types, and a way to refuse."""

import difflib
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from typing import Annotated, Any, ClassVar, Self, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    GetCoreSchemaHandler,
    GetJsonSchemaHandler,
    ModelWrapValidatorHandler,
    PlainValidator,
    TypeAdapter,
    ValidationError,
    WithJsonSchema,
    model_validator,
)
from pydantic.json_schema import JsonSchemaValue
from pydantic_core import CoreSchema, InitErrorDetails, PydanticCustomError, core_schema

from evprop.deck.errors import KeyPath
from evprop.text.numbers import DECIMAL, typed_number

T = TypeVar("T")


class Plain(str):
    """A scalar typed without quotes. The field that receives it decides what it is, so `010` and `no` stay whole."""


def refusal(problems: Iterable[tuple[KeyPath, str]]) -> ValidationError:
    """An error to raise in a validator: messages, each at a path below the value being validated."""
    details = [
        InitErrorDetails(type=PydanticCustomError("refused", "{text}", {"text": text}), loc=path, input=None)
        for path, text in problems
    ]
    return ValidationError.from_exception_data("deck", details)


def nearest(word: str, choices: Iterable[str]) -> str | None:
    by_case = {choice.lower(): choice for choice in choices}
    matches = difflib.get_close_matches(word.lower(), by_case, n=1)
    return by_case[matches[0]] if matches else None


def suggest(word: str, choices: Iterable[str]) -> str:
    """The repair for a word that is not among the choices."""
    choices = list(choices)
    match = nearest(word, choices)
    return f"did you mean '{match}'?" if match else f"choose from {', '.join(choices)}"


class Block(BaseModel):
    """A mapping in a deck. Unknown keys are refused with the nearest known one, beside the block's other errors.

    The string under a field is its description in the JSON Schema.
    """

    model_config = ConfigDict(extra="forbid", defer_build=True)

    synonyms: ClassVar[Mapping[str, str]] = {}  # other spellings of keys

    @model_validator(mode="wrap")
    @classmethod
    def _check_keys(cls, data: Any, handler: ModelWrapValidatorHandler[Self]) -> Self:
        data = {} if data is None else data
        if not isinstance(data, Mapping):
            return handler(data)
        keys = [field.alias or name for name, field in cls.model_fields.items()]
        known: dict[str, Any] = {}
        typed: dict[str, str] = {}
        problems: list[tuple[KeyPath, str]] = []
        meant = set()
        for spelling, value in data.items():
            key = cls.synonyms.get(spelling, spelling)
            if key in known:
                problems.append(((spelling,), f"'{spelling}' and '{typed[key]}' mean the same; keep one"))
            elif key in keys:
                known[key], typed[key] = value, spelling
            else:
                meant.add(nearest(str(key), keys))
                problems.append(((spelling,), f"unknown key '{key}'; {suggest(str(key), keys)}"))
        try:
            block = handler(known)
        except ValidationError as error:
            misspelt = bool(problems)
            for path, text, kind in describe(error):
                # What a misspelt key leaves missing is the same mistake, told twice.
                if not (misspelt and (not path or (kind == "missing" and len(path) == 1 and path[0] in meant))):
                    problems.append(((typed.get(str(path[0]), path[0]), *path[1:]) if path else (), text))
        if problems:
            raise refusal(problems)
        return block

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: CoreSchema, handler: GetJsonSchemaHandler) -> JsonSchemaValue:
        result = handler(schema)
        definition = handler.resolve_ref_schema(result)
        if "required" not in definition:
            definition["type"] = ["object", "null"]  # a key with nothing after it
        properties = definition.get("properties", {})
        properties.update({synonym: properties[key] for synonym, key in cls.synonyms.items()})
        return result


def describe(error: ValidationError) -> list[tuple[KeyPath, str, str]]:
    """Pydantic's errors in a deck author's words: path, message and pydantic's name for the kind."""
    described = []
    for detail in error.errors(include_url=False):
        kind, path, context, given = detail["type"], detail["loc"], detail.get("ctx", {}), detail["input"]
        found = _shown(given)
        if kind == "missing" and isinstance(path[-1], str):
            text = f"'{path[-1]}' is missing"
        elif kind == "value_error":
            text = str(context["error"])
        elif kind == "literal_error":
            choices = context["expected"].split("'")[1::2]
            text = f"{found} is not allowed here; {suggest(str(given), choices)}"
        elif kind in _EXPECTED:
            text = f"expected {_EXPECTED[kind]}, found {found}"
        elif kind in _LIMITS:
            text = f"must be {_LIMITS[kind]} {next(iter(context.values())):g}, found {found}"
        elif kind == "too_short" and context["min_length"] == 1:
            text = "must not be empty"
        else:
            text = detail["msg"]
        described.append((path, text, kind))
    return described


_EXPECTED = {
    **dict.fromkeys(["model_type", "dict_type", "model_attributes_type"], "keys with values (key: value)"),
    **dict.fromkeys(["list_type", "tuple_type"], "a list, such as [a, b]"),
    **dict.fromkeys(["bool_type", "bool_parsing"], "true or false"),
    "string_type": "text",
}
_LIMITS = {
    "greater_than": "above",
    "greater_than_equal": "at least",
    "less_than": "below",
    "less_than_equal": "at most",
}


def _shown(value: object) -> str:
    if isinstance(value, Mapping):
        return "keys with values"
    if isinstance(value, list | tuple):
        return "a list"
    return "nothing" if value is None else f"'{value}'"


def to_number(value: object) -> float:
    """A finite number, also from text such as 1e-3, 1.5D+02, 010, 1/3 or 25%."""
    if isinstance(value, bool) or not (isinstance(value, str) or hasattr(value, "__float__")):
        raise ValueError(f"expected a number, found {_shown(value)}")
    return typed_number(str(value))


def to_integer(value: object) -> int:
    number = to_number(value)
    if not number.is_integer():
        raise ValueError(f"expected a whole number, found '{value}'")
    if abs(number) >= 2**53:
        raise ValueError(f"'{value}' is too large to be held exactly")
    return int(number)


def to_scalar(value: object) -> int | float | str:
    """A number if it was typed as one, otherwise text."""
    if isinstance(value, str):
        numeric = rf"[-\N{{MINUS SIGN}}]?{DECIMAL}|[+-]?\.(?i:nan|inf)|(?i:nan)"
        if not (isinstance(value, Plain) and re.fullmatch(numeric, value)):
            return str(value)
    number = to_number(value)
    return to_integer(value) if re.fullmatch(r"\D?[\d_]+", str(value)) and abs(number) < 2**53 else number


def _check_name(name: str) -> str:
    if not name.strip() or any(unicodedata.category(character) == "Cc" for character in name):
        raise ValueError(f"{name!r} cannot be a name: it is empty or holds a control character")
    return name


def _listed(value: object) -> object:
    return list(value) if isinstance(value, list | tuple) else [value]


adapter: Callable[[Any], TypeAdapter[Any]] = cache(TypeAdapter)  # making one takes far longer than using it


class Forms:
    """Annotates a union whose member is chosen from the shape of the value, so that only its errors are reported.

    `Annotated[list[X] | Y, Forms(lambda value: list[X] if isinstance(value, list) else Y)]`
    """

    def __init__(self, choose: Callable[[Any], Any]) -> None:
        self._choose = choose

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.with_info_wrap_validator_function(self._validate, handler(source))

    def _validate(self, value: Any, _: Any, info: core_schema.ValidationInfo) -> Any:
        return adapter(self._choose(value)).validate_python(value, context=info.context)


class Built:
    """Annotates a value that `build(shape, context)` makes once the input has been validated as `shape`."""

    def __init__(self, shape: Any, build: Callable[[Any, Any], Any]) -> None:
        self._shape, self._build = shape, build

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.with_info_after_validator_function(
            lambda value, info: self._build(value, info.context), handler.generate_schema(self._shape)
        )


class _OrSingle:
    """Lets a list's schema accept a lone item too."""

    def __get_pydantic_json_schema__(self, schema: CoreSchema, handler: GetJsonSchemaHandler) -> JsonSchemaValue:
        listed = handler(schema)
        return {"anyOf": [listed, listed["items"]]}


def _schema(kind: str, **limits: float) -> WithJsonSchema:
    """Editors that read YAML 1.1 see 1e-3 as text, and all of them see 1/3 so."""
    return WithJsonSchema({"type": [kind, "string"], "pattern": "^[-+.0-9]", **limits})


_AS_NUMBER, _AS_INTEGER = BeforeValidator(to_number), BeforeValidator(to_integer)
Number = Annotated[float, _AS_NUMBER, _schema("number")]
Positive = Annotated[float, Field(gt=0), _AS_NUMBER, _schema("number", exclusiveMinimum=0)]
NonNegative = Annotated[float, Field(ge=0), _AS_NUMBER, _schema("number", minimum=0)]
Probability = Annotated[float, Field(ge=0, le=1), _AS_NUMBER, _schema("number", minimum=0, maximum=1)]
Integer = Annotated[int, _AS_INTEGER, _schema("integer")]
Natural = Annotated[int, Field(ge=0), _AS_INTEGER, _schema("integer", minimum=0)]
Count = Annotated[int, Field(ge=1), _AS_INTEGER, _schema("integer", minimum=1)]
Scalar = Annotated[int | float | str, PlainValidator(to_scalar), WithJsonSchema({"type": ["number", "string"]})]
Name = Annotated[str, AfterValidator(_check_name)]
OneOrMore = Annotated[list[T], BeforeValidator(_listed), _OrSingle()]
