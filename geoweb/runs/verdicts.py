"""A run's comparison against the project's present limits: what every page, report, route and alert presents."""

from functools import lru_cache

import orjson

from computations.deformation.record import Record
from geoweb.analyses.analysis import Json
from geoweb.analyses.displacements.stored import stored_record
from geoweb.analyses.displacements.verdict import Rule, Verdict, ordered_rules
from geoweb.runs.archive import part
from geoweb.runs.models import Run

LIMITS_NOTE = "The statuses are against the project's limits as they are now."


@lru_cache(maxsize=4)
def _stored(result: str) -> tuple[Json, Record]:
    overview = orjson.loads(part(result, "overview.json"))
    return overview, stored_record(part(result, "record.npz"), overview)


def verdict_of(run: Run) -> Verdict:
    """As of the last cycle. Limits that the run was ordered with hold only where the project sets none."""
    overview, record = _stored(run.result)
    options = run.job["options"]
    of_project = tuple(Rule(limit.scope, limit.in_metres()) for limit in run.project.limits.filter(deleted_at=None))
    return Verdict(
        record=record,
        overview=overview,
        options=options,
        rules=ordered_rules(options) + of_project,
        cycle=record.compared[-1],
        limits_note=LIMITS_NOTE if of_project else "",
    )
