"""What the schemas of all our YAML files share: strict keys, quantities, readable errors."""

import contextlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Annotated, Any, Literal, TypeVar

import pydantic

from drivers.errors import SettingError, SetupError
from rigs.errors import InputError, did_you_mean
from rigs.quantities import Quantity, parse_quantity
from rigs.units import Kind

Model = TypeVar("Model", bound=pydantic.BaseModel)


class KeyProblem(SettingError, InputError):
    """What is wrong with one key of a file, as ``KeyProblem(key, cause)``.

    A validator of a whole section raises it to blame one of that section's keys.
    """


@contextlib.contextmanager
def blamed_on(key: str) -> Iterator[None]:
    """Turn bad input into a `KeyProblem` of this key, or of the one under it that is named."""
    try:
        yield
    except SettingError as error:
        raise KeyProblem(f"{key}.{error.key}", str(error)) from None
    except (InputError, SetupError) as error:
        raise KeyProblem(key, str(error)) from None


def refuse_unknown_keys(given: Iterable[str], known: Sequence[str], cause: str) -> None:
    """Raise a `KeyProblem` with this cause, and a hint, for the first key that is not known."""
    for key in given:
        if key not in known:
            hint = did_you_mean(key, known) or f" Known here: {', '.join(known)}."
            raise KeyProblem(key, cause + hint)


class Section(pydantic.BaseModel):
    """A mapping in a user's file. An empty value counts as a key that was left out."""

    model_config = pydantic.ConfigDict(
        frozen=True, allow_inf_nan=False, defer_build=True, coerce_numbers_to_str=True
    )

    @pydantic.model_validator(mode="before")
    @classmethod
    def _given_keys(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        refuse_unknown_keys(given, list(cls.model_fields), "unknown key.")
        return {key: value for key, value in given.items() if value is not None}


def quantity(
    *kinds: Kind, sign: Literal["positive", "not negative", "any"] = "positive"
) -> pydantic.PlainValidator:
    """Annotation for a field that holds a `Quantity` of one of these kinds."""

    def parse(given: Any) -> Quantity:
        if isinstance(given, Quantity):
            return given
        if isinstance(given, list | dict):
            raise InputError("expected a number and its unit, not a list or a mapping.")
        parsed = parse_quantity(str(given), *kinds)
        if sign == "positive" and parsed.value <= 0:
            floor = "absolute zero" if parsed.unit.kind == "temperature" else "zero"
            raise InputError(f"'{given}' must be above {floor}.")
        if sign == "not negative" and parsed.value < 0:
            raise InputError(f"'{given}' must not be negative.")
        return parsed

    return pydantic.PlainValidator(parse)


Length = Annotated[Quantity, quantity("length")]
Pressure = Annotated[Quantity, quantity("pressure")]
Temperature = Annotated[Quantity, quantity("temperature")]
Duration = Annotated[Quantity, quantity("time")]


def check_format_version(found: object, supported: int, source: str) -> None:
    """Refuse a file from a newer release, before its unknown keys cause stranger errors."""
    text = str(found).removesuffix(".0")
    if not text.isdecimal() or int(text) < 1:
        raise InputError(f"{source}: format_version: '{found}' is not a version such as 1.")
    if int(text) > supported:
        raise InputError(
            f"{source}: is in format version {text}, and this boiloff reads up to version "
            f"{supported}. Upgrade to a newer boiloff to open it."
        )


def validate(model: type[Model], document: Mapping[str, Any], source: str) -> Model:
    """Check a document against a schema. The `InputError` names `source` and each bad key."""
    try:
        return model.model_validate(document)
    except pydantic.ValidationError as error:
        raise refusal(source, map(key_problem, error.errors())) from None


def refusal(source: str, problems: Iterable[KeyProblem]) -> InputError:
    """The error for a file, with a line for each problem."""
    lines = (": ".join(filter(None, [source, each.key, str(each)])) for each in problems)
    return InputError("\n".join(lines))


def key_problem(detail: Mapping[str, Any]) -> KeyProblem:
    """One entry of `pydantic.ValidationError.errors`, as a dotted key and a cause in our words."""
    keys = list(map(str, detail["loc"]))
    context = detail.get("ctx", {})
    if isinstance(context.get("error"), KeyProblem):
        keys.append(context["error"].key)
    if "error" in context:
        cause = str(context["error"])
    elif detail["type"] == "missing":
        cause = "this key is required."
    elif detail["type"] == "literal_error":
        given = str(detail["input"])[:80]
        hint = did_you_mean(given, context["expected"].split("'")[1::2])
        cause = f"'{given}' is not known.{hint} Choose from {context['expected']}."
    elif detail["type"] in ("model_type", "dict_type"):
        cause = "expected 'key: value' entries here."
    else:
        cause = f"{detail['msg'].replace('Input should', 'must')}, not {detail['input']!r:.80}."
    return KeyProblem(".".join(filter(None, keys)), cause)
