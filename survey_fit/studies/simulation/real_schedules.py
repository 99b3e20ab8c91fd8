"""Real stars that lend their sampling, and perhaps their residuals, to simulated ones."""

from dataclasses import replace

import numpy as np

from survey_fit.catalogue.reading import open_root, read_columns
from survey_fit.catalogue.targets import rows_by_star
from survey_fit.errors import SettingsError
from survey_fit.readers import read_survey
from survey_fit.settings.simulation import ScheduleSettings
from survey_fit.studies.simulation.schedule import Schedule


def real_schedules(settings: ScheduleSettings, *, residuals: bool) -> list[Schedule]:
    """Empty if no survey is named."""
    if residuals and not (
        len(settings.survey) == 1 and (settings.survey[0] / "zarr.json").is_file()
    ):
        raise SettingsError("noise.real_residuals needs schedule.survey to be one catalogue.")
    if not settings.survey:
        return []
    if residuals:
        found = _with_residuals(str(settings.survey[0]))
    else:
        survey = read_survey(list(settings.survey))
        for file in survey.sources.query("status == 'unreadable'").to_dict("records"):
            raise SettingsError(f"schedule.survey: {file['path']}: {file['notes']}")
        stars = (t.observations for t in survey.targets if t.star not in survey.failed)
        found = [Schedule(d.time, d.rv_err, d.instrument) for d in stars if d.time.size]
    lenders = [schedule for schedule in found if schedule.visits >= settings.min_visits]
    if not lenders:
        raise SettingsError(
            f"No real star has {settings.min_visits} visits. Lower schedule.min_visits."
        )
    return lenders


def _with_residuals(store: str) -> list[Schedule]:
    root = open_root(store)
    points, data = read_columns(root, "points"), read_columns(root, "observations")
    exposures, schedules = rows_by_star(data), []
    for star, rows in rows_by_star(points).items():
        time, own = points["time"][rows], exposures[star]
        # Each binned point takes the indicators of its nearest exposure.
        nearest = own[np.rint(np.interp(time, data["time"][own], np.arange(own.size))).astype(int)]
        indicators = {
            name.removeprefix("indicator_"): values[nearest]
            for name, values in data.items()
            if name.startswith("indicator_")
        }
        schedule = Schedule(time, points["rv_err"][rows], points["instrument"][rows])
        noise = points["residual"][rows] + points["regressed"][rows]
        schedules.append(replace(schedule, residual=noise, indicators=indicators))
    return schedules
