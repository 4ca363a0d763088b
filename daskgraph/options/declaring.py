"""Declaring an option, and converting and checking its value."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import Field, dataclass, field, fields
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, NamedTuple, Self, Union, get_args, get_origin

from daskgraph.errors import InputError


class Rule(NamedTuple):
    """A condition on each number of an option, and its wording after 'must be'."""

    holds: Callable[[float], bool]
    wording: str


PROBABILITY = Rule(lambda value: 0 < value < 1, "above 0 and below 1")
BELOW_ONE = Rule(lambda value: 0 <= value < 1, "at least 0 and below 1")
SHARE = Rule(lambda value: 0 <= value <= 1, "from 0 to 1")
UP_TO_ONE = Rule(lambda value: 0 < value <= 1, "above 0 and at most 1")
POSITIVE = Rule(lambda value: value > 0, "above 0")


def at_least(smallest: int) -> Rule:
    return Rule(lambda value: value >= smallest, f"at least {smallest}")


def option(
    default: Any,
    text: str,
    *,
    rule: Rule | None = None,
    metavar: str | None = None,
    repeated: bool = False,
    values: int = 1,
    python_only: bool = False,
    argument: bool = False,
    negation: str = "",
) -> Any:
    """Declare an option. Its annotation says which values it takes; `text` is its help.

    An `argument` is given by position, before the input. `negation` is the help of `--no-NAME`.
    """
    about: dict[str, Any] = {
        "rule": rule,
        "metavar": metavar,
        "repeated": repeated,
        "python_only": python_only,
    }
    about |= {"values": values, "argument": argument, "negation": negation}
    return field(default=default, metadata={"help": text, **about})


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


@dataclass(frozen=True, kw_only=True)
class Options:
    """Converts and checks its fields. Text is accepted for every type, as a shell gives it."""

    def __post_init__(self) -> None:
        for declared in fields(self):
            object.__setattr__(
                self,
                declared.name,
                _checked(declared, getattr(self, declared.name), flag(declared.name)),
            )

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any]) -> Self:
        """Build from a user's keywords, and name the nearest option to one that is unknown."""
        known = [declared.name for declared in fields(cls)]
        for name in keywords:
            if name not in known:
                from difflib import get_close_matches

                nearest = get_close_matches(name, known, n=1, cutoff=0)[0]
                raise TypeError(f"There is no option {name!r}. Did you mean {nearest!r}?")
        return cls(**keywords)

    @classmethod
    def argument(cls, option: str, value: Any, name: str = "") -> Any:
        """Check the argument of a plain function as this option, under its own `name`."""
        return _checked(cls.__dataclass_fields__[option], value, name or option)


def declared_options(options: type[Options]) -> list[Field[Any]]:
    """The fields in the order users read them: a class's own, then those it inherits."""
    by_name = {declared.name: declared for declared in fields(options)}
    order = [name for group in options.__mro__ for name in vars(group).get("__annotations__", ())]
    return [by_name[name] for name in dict.fromkeys([*order, *by_name]) if name in by_name]


def describe_type(kind: Any) -> str:
    """Word an annotation for an error message or a docstring."""
    if get_origin(kind) in (Union, UnionType):
        return " or ".join(
            describe_type(member) for member in get_args(kind) if member is not NoneType
        )
    if get_origin(kind) is Literal:
        return " or ".join(map(repr, get_args(kind)))
    if get_origin(kind) is tuple:
        return f"a list, each entry {describe_type(get_args(kind)[0])}"
    return {int: "a whole number", float: "a number", bool: "True or False", str: "text"}.get(
        kind, "any"
    )


def _checked(declared: Field[Any], given: Any, name: str) -> Any:
    try:
        value = _convert(given, declared.type)
    except ValueError:
        wanted = describe_type(declared.type)
        raise InputError(f"{name} must be {wanted}; got {given!r}.") from None
    if rule := declared.metadata["rule"]:
        for entry in value if isinstance(value, tuple) else (value,):
            if isinstance(entry, int | float) and not rule.holds(entry):
                raise InputError(f"{name} must be {rule.wording}; got {entry:g}.")
    return value


def _convert(value: Any, kind: Any) -> Any:
    """A list may be given as text with commas, or as its only entry."""
    if kind is Any:
        return value
    if get_origin(kind) is tuple and isinstance(value, str):
        value = [entry.strip() for entry in value.split(",") if entry.strip()]
    elif get_origin(kind) is tuple and not isinstance(value, Iterable):
        value = [value]
    if isinstance(value, bool) and kind is not bool:  # pydantic would take True for 1
        raise ValueError
    return _adapter(kind).validate_python(value)


@cache
def _adapter(kind: Any) -> Any:
    from pydantic import TypeAdapter  # here, so that --help does not wait for it

    return TypeAdapter(kind, config={"allow_inf_nan": False})
