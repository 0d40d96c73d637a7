"""The shape of SBB's files.

Inside a timetable an unknown key is refused: it is either misspelt or a rule that would be ignored in silence. At the
top level, and in solutions, it is somebody's note and is passed over.
"""

from typing import Annotated

from msgspec import Meta, Struct

from railmend.formats.values import MAX_WEIGHT

Name = str | int
Duration = str | int
Weight = Annotated[float, Meta(ge=0, le=MAX_WEIGHT)]


class _Strict(Struct, forbid_unknown_fields=True, gc=False):
    pass


class Connection(_Strict):
    onto_service_intention: Name
    onto_section_marker: Name
    min_connection_time: Duration
    id: Name | None = None


class Requirement(_Strict):
    section_marker: Name
    sequence_number: int | None = None
    type: str | None = None
    min_stopping_time: Duration | None = None
    entry_earliest: str | None = None
    entry_latest: str | None = None
    entry_delay_weight: Weight | None = None
    exit_earliest: str | None = None
    exit_latest: str | None = None
    exit_delay_weight: Weight | None = None
    connections: list[Connection | None] | None = None


class ServiceIntention(_Strict):
    id: Name
    route: Name
    section_requirements: list[Requirement | None]


class Occupation(_Strict):
    resource: Name
    occupation_direction: str | None = None


class Section(_Strict):
    sequence_number: int
    minimum_running_time: Duration
    resource_occupations: list[Occupation | None] | None = None
    section_marker: list[Name | None] | None = None
    route_alternative_marker_at_entry: list[Name | None] | None = None
    route_alternative_marker_at_exit: list[Name | None] | None = None
    penalty: Weight | None = None
    starting_point: Name | None = None
    ending_point: Name | None = None


class RoutePath(_Strict):
    id: Name
    route_sections: list[Section | None]


class Route(_Strict):
    id: Name
    route_paths: list[RoutePath | None]


class Resource(_Strict):
    id: Name
    release_time: Duration
    following_allowed: bool | None = None


class Scenario(Struct):
    service_intentions: list[ServiceIntention | None]
    routes: list[Route | None]
    resources: list[Resource | None]
    label: Name | None = None
    hash: Name | None = None


class RunSection(Struct, gc=False):
    entry_time: str
    exit_time: str
    route_section_id: str
    sequence_number: int
    route: Name | None = None
    route_path: Name | None = None
    section_requirement: Name | None = None


class TrainRun(Struct):
    service_intention_id: Name
    train_run_sections: list[RunSection | None]


class Solution(Struct):
    train_runs: list[TrainRun | None]
    problem_instance_hash: Name | None = None
