"""The general commands: parameters, conditions, loops, streams, units and settings."""

import re

from .._support.messages import warn
from .._support.numerals import excerpt
from ._calc import calculate
from ._session import Command, Session
from ._text import decode, fold
from ._units import INPUT, OUTPUT
from ._words import COMPARISONS, Words, as_number, split, to_real

_DOTTED = re.compile(rf"\.({'|'.join(COMPARISONS)})\.", re.IGNORECASE)


def past_conditions(session: Session, text: str) -> str:
    """The command that is left to carry out once any IFs before it are decided, which may be none.

    Only the operands are substituted, so ``IF @?x EQ 1 ECHO @x`` needs no x.
    """
    if text[:3].upper().rstrip() != "IF":
        return text
    words = split(text)[::-1]
    opens_block = words[0].upper() == "THEN"
    while words and words[-1].upper() == "IF":
        words.pop()
        condition: list[str] = []
        while words and len(condition) < 3:
            condition += split(_DOTTED.sub(r" \1 ", words.pop()))
        if len(condition) != 3 or not words:
            raise ValueError("IF needs a comparison and a command, as in IF @i LE 10 GOTO loop.")
        if not _holds(session, *condition):
            if opens_block:
                session.script.skip_branch(to_else=True)
            return ""
        if words[-1].upper() == "THEN":
            words.pop()
    return " ".join(reversed(words))


def _holds(session: Session, first: str, relation: str, second: str) -> bool:
    expand = session.parameters.expand
    named = first.upper() in session.parameters.own and session.parameters.value(first.upper())
    a, b = fold(named or expand(first)), fold(expand(second))
    if (relation := expand(relation).upper().strip(".")) not in COMPARISONS:
        raise ValueError(f"IF compares with one of {', '.join(COMPARISONS)}, not {excerpt(relation)}.")
    if relation not in ("EQ", "NE"):
        return bool(COMPARISONS[relation](*(to_real(word, f"Each side of {relation}") for word in (a, b))))
    if a != b and as_number(a) is not None and as_number(a) == as_number(b):
        warn(f"{relation} compares text, so {a} and {b} differ. Use AE to compare numbers.")
    return bool(COMPARISONS[relation](a, b))


def _else(session: Session, words: Words) -> None:
    if words:
        raise ValueError("ELSE stands on a line of its own. Put what follows it on the next line.")
    session.script.skip_branch(to_else=False)


def _assignment(words: Words) -> tuple[str, str]:
    match = re.fullmatch(r"([^\s=]+) ?=? ?(.*)", " ".join(words.rest(typed=True)))
    if match is None:
        raise ValueError("The command needs a name and a value, as in SET n = 10.")
    return match[1], match[2]


def _set(session: Session, words: Words) -> None:
    session.parameters.set(*_assignment(words))


def _calc(session: Session, words: Words) -> None:
    name, expression = _assignment(words)
    session.parameters.set(name, session.parameters.spell(calculate(fold(expression), session.limits)))


def _increment(session: Session, words: Words, sign: int = 1) -> None:
    name, parameters = words.next("the name of a parameter"), session.parameters
    if name not in parameters.own:
        raise ValueError(f"The parameter {name} has no value. SET it first.")
    words.flag("BY")
    step = words.next_real("the step") if words else 1
    parameters.set(
        name, parameters.spell(to_real(parameters.value(name), f"The parameter {name}") + sign * step)
    )


def _goto(session: Session, words: Words) -> None:
    wanted = words.next("a label")
    session.count_jump()
    for name, position in session.script.labels():
        if fold(name) == wanted or ("@" in name and fold(session.expand_quietly(name)) == wanted):
            return session.script.jump(position)
    raise ValueError(f"There is no LABEL {wanted} in this file. Add one; GOTO does not look in other files.")


def _stream(session: Session, words: Words) -> None:
    if words.peek() == "UNIT":
        path = session.units.path(words.integer("UNIT", INPUT))
    else:
        if words.peek() == "NAME" and len(words) > 1:
            words.next("NAME")
        path = session.units.locate(words.next_typed("the name of a file"))
    for number, argument in enumerate(words.rest(typed=True), 1):
        session.parameters.set(f"IN{number}", argument)
    session.count_jump()
    session.enter(str(path), decode(session.units.protect(path).read_bytes()))


def _return(session: Session, words: Words) -> None:
    session.scripts.pop()


def _stop(session: Session, words: Words) -> None:
    words.rest()
    session.scripts.clear()


def unit_of(words: Words) -> int:
    if (number := words.integer("UNIT")) is None:
        raise ValueError("The command needs a unit. Add UNIT and its number.")
    return number


def _open(session: Session, words: Words) -> None:
    if (name := words.typed("NAME")) is None:
        raise ValueError("OPEN needs a file. Add NAME and its name.")
    number, appending = unit_of(words), words.flag("APPEnd")
    mode = words.choice("READ", "WRITe")
    for keyword in ("CARD", "FORMatted", "FILE", "UNFOrmatted"):
        words.flag(keyword)
    path = session.units.open(number, name, "APPE" if appending else mode)
    session.parameters.results["IOSTAT"] = -1 if mode == "READ" and not session.units.exists(path) else 1


def _close(session: Session, words: Words) -> None:
    number = unit_of(words) if words.find("UNIT") is not None else words.next_integer("a unit")
    if deleting := words.word("DISPosition") not in (None, "KEEP"):
        warn("A script never deletes a file, so this one is kept.")
    session.units.close(number, as_deleted=deleting)


def _rewind(session: Session, words: Words) -> None:
    session.units.rewind(unit_of(words) if words.find("UNIT") is not None else words.next_integer("a unit"))


def _echo(session: Session, words: Words) -> None:
    session.units.write(session.echo_unit, " ".join(words.rest()) + "\n")


def _echo_unit(session: Session, words: Words) -> None:
    session.echo_unit = words.next_integer("a unit") if words else OUTPUT


def _output_unit(session: Session, words: Words) -> None:
    session.print_unit = words.next_integer("a unit") if words else OUTPUT


def write_title(session: Session, words: Words) -> None:
    """WRITe TITLe: the lines without their asterisks. The unit stays open."""
    name, text = words.typed("NAME"), "".join(f"{line[1:]}\n" for line in session.read_title(as_data=True))
    words.flag("CARD")
    if name is None:
        session.units.write(words.integer("UNIT", OUTPUT), text)
    else:
        session.units.write_file(name, text)


def _title(session: Session, words: Words) -> None:
    words.rest()
    session.read_title()


def _environment(session: Session, words: Words) -> None:
    name = words.next("the name of a variable")
    session.variables[name] = words.next_typed("its value").replace('"', "")


def _level(name: str) -> Command:
    def command(session: Session, words: Words) -> None:
        words.integer("NODE")
        level = as_number(words.peek())
        words.rest()
        if level is not None:
            session.parameters.results[name] = int(level)

    return command


def _line_length(long: bool) -> Command:
    return lambda session, words: setattr(session, "long_lines", long)


def _io_format(session: Session, words: Words) -> None:
    session.extended = words.choice("EXTEnded", "NOEXtended") == "EXTE" or None


def _mark(session: Session, words: Words) -> None:
    words.rest()


COMMANDS: dict[str, Command] = {
    "SET": _set,
    "CALC": _calc,
    "INCR": _increment,
    "DECR": lambda session, words: _increment(session, words, -1),
    "FORM": lambda session, words: session.parameters.set_format("".join(words.rest())),
    "ELSE": _else,
    "GOTO": _goto,
    "STRE": _stream,
    "RETU": _return,
    "STOP": _stop,
    "OPEN": _open,
    "CLOS": _close,
    "REWI": _rewind,
    "ECHO": _echo,
    "ECHU": _echo_unit,
    "OUTU": _output_unit,
    "TITL": _title,
    "ENVI": _environment,
    "PRNL": _level("PRNLEV"),
    "WRNL": _level("WRNLEV"),
    **dict.fromkeys(("BOML", "BOMB"), _level("BOMLEV")),
    "LONG": _line_length(True),
    "SHOR": _line_length(False),
    "IOFO": _io_format,
    **dict.fromkeys(("LABE", "ENDI"), _mark),
}
