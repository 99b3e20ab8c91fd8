"""Signals of similar size, each of which is noise to the others (Delisle et al. 2016, sect. 5.4)."""

from survey_fit.search.first_guess import circular_start
from survey_fit.search.fit import Priors
from survey_fit.search.level import Level
from survey_fit.search.model import Model, settle
from survey_fit.search.proposals import is_loud, open_peaks


def hidden_group(level: Level) -> Model | None:
    """Fit past a failed test; return the larger model if the new orbits pass as a group.

    They are circles until then, which spends fewer of the points and cannot chase single ones.
    """
    start, current = level.model, level
    settings = start.context.settings
    room = min(start.spare_points // 5, settings.max_signals - len(start), settings.look_ahead + 1)
    for count in range(1, room + 1 if room > 1 else 0):
        peaks = open_peaks(current.model, current.periodogram)
        if not peaks.size:
            return None
        guess = circular_start(current.model, peaks[0])
        circles = settle(current.model.adding(guess, Priors.free(1, circular=True)))
        if not circles.distinct:
            return None
        if count > 1:
            fap = level.joint_fap(circles)
            if fap < 1 or is_loud(start):
                freed = _with_free_eccentricities(circles, len(start))
                if freed.distinct and min(fap, level.joint_fap(freed)) <= settings.fap:
                    return freed
        current = Level(circles)
    return None


def _with_free_eccentricities(model: Model, first: int) -> Model:
    priors = model.solution.priors.take(list(range(first))).join(Priors.free(len(model) - first))
    return settle(model.moved(model.orbits, priors, model.origins))
