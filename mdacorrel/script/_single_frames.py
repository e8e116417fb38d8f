"""TRAJectory outside CORREL, which puts one frame after another into a set of coordinates."""

from __future__ import annotations

from ._passed_over import pass_over
from ._session import Session
from ._structure import CoordinateSet
from ._trajectory import Request, Trajectory, needed_files, opened
from ._words import Words


def take_frame(session: Session, trajectory: Trajectory, number: int, target: CoordinateSet) -> bool:
    """Take a frame's positions and its cell. False if it has no positions."""
    if (positions := trajectory.frame(number)) is not None:
        target.put("positions", slice(None), positions)
        session.follow_cell(trajectory.cell(number))
    return positions is not None


def _read(session: Session, words: Words) -> None:
    setting, target = session.setting, session.structure.coordinates(words.flag("COMParison"))
    words.finish("TRAJectory READ")
    if setting.to_read is None:
        raise ValueError("TRAJectory READ needs its files. Put TRAJectory with FIRStu and NUNIt before it.")
    if isinstance(setting.to_read, str):
        request = Request.of(options := Words(setting.to_read))
        for keyword in ("IWRIte", "NWRIte", "NFILe"):
            options.integer(keyword)
        options.finish("the TRAJectory that prepares for READ")
        paths = needed_files(session, request)
        with opened(session, paths) as trajectory:
            choice = trajectory.choose(request, ["positions"], session.like_charmm)
        session.count_reading(*paths, choice.frames.tobytes())
        if choice.other_steps:
            session.differs(choice.other_steps)
        setting.to_read = (paths, iter(choice.frames.tolist()))
    paths, frames = setting.to_read
    if (number := next(frames, None)) is None:
        raise ValueError("There is no frame left to READ. End the loop sooner; TRAJectory QUERy sets ?NFILE.")
    with opened(session, paths) as trajectory:
        take_frame(session, trajectory, number, target)


def outside_correl(session: Session, words: Words) -> None:
    """What prepares for READ is only kept, since its files need not exist unless that follows."""
    if words.peek()[:4] == "WRIT":
        raise ValueError("TRAJectory WRITe is not supported. Write the trajectory in CHARMM or MDAnalysis.")
    if words.peek() == "READ":
        words.next("READ")
        _read(session, words)
    else:
        session.setting.to_read = " ".join(words.rest())
        pass_over(session, Words(session.setting.to_read))
