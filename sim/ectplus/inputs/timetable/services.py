"""The services of a pattern, with their stops found on the line."""

from collections.abc import Callable, Mapping

from ectplus.errors import InputError
from ectplus.inputs.timetable.stops import stop_finder
from ectplus.railway.line import Line
from ectplus.railway.services import Service
from ectplus.timetabling.patterns import Stream, refuse_too_many, service_stream


def streams_of(services: Mapping[str, Service], dwell_s: float, line: Line) -> list[Stream]:
    """The trips of each service, at its own headways."""
    streams = []
    problems: list[str] = []
    slots = 0
    for name, service in services.items():
        try:
            streams.append(service_stream(name, _on_line(name, service, stop_finder(line)), dwell_s))
        except InputError as error:
            problems += error.problems
        else:
            slots += len(streams[-1].slots_s)
            refuse_too_many(slots, slots)
    if problems:
        raise InputError(*problems)
    return streams


def _on_line(name: str, service: Service, stop_called: Callable[[str], str]) -> Service:
    """The service, with its stops spelled as the line spells them."""
    problems = []

    def known(key: str, stop: str) -> str:
        try:
            return stop_called(stop)
        except InputError as error:
            problems.append(f"timetable.services.{name}.{key}: {error}")
            return stop

    changes = {
        "calls": tuple(call.model_copy(update={"stop": known("calls", call.stop)}) for call in service.calls),
        "timed_at": service.timed_at and known("timed_at", service.timed_at),
        "starts": tuple(known("starts", stop) for stop in service.starts),
        "ends": tuple(known("ends", stop) for stop in service.ends),
    }
    if problems:
        raise InputError(*problems)
    return service.model_copy(update=changes)
