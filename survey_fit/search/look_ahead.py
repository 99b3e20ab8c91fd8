"""Signals of similar size, each noise to the others (Delisle et al. 2016, sect. 5.4)."""

from collections.abc import Iterator

from survey_fit.search.first_guess import circular_start
from survey_fit.search.fit import Priors
from survey_fit.search.level import Level
from survey_fit.search.model import Model, settle
from survey_fit.search.proposals import additions, is_loud, open_peaks, plain_model

# A first orbit with a higher FAP than this is likelier to be noise than the start of a group.
_WORTH_FOLLOWING = 0.3
_HOPELESS = 10.0


def hidden_group(level: Level, best: Model | None) -> Model | None:
    """Fit past a failed test of `best`; return a larger model whose new orbits pass as a group."""
    start, settings = level.model, level.model.context.settings
    room = min(start.spare_points // 5, settings.max_signals - len(start), settings.look_ahead + 1)
    if room < 2 or best is None:
        return None
    for circles in _circles(level, room):
        if level.joint_fap(circles) < _HOPELESS or circles.solution.chi2 < start.solution.chi2 / 5:
            circles = settle(circles)
            fap = level.joint_fap(circles)
            freed = _with_free_eccentricities(circles, len(start))
            if freed.distinct and min(fap, level.joint_fap(freed)) <= settings.fap:
                return freed
    promise = level.promise(best, len(start))
    while promise < _WORTH_FOLLOWING and len(best) < len(start) + room and best.spare_points >= 5:
        following = additions(Level(best))
        if not following:
            break
        best = following[0]
        promise = level.joint_fap(best)
        if promise <= settings.fap:
            return best
    return None


def _circles(level: Level, room: int) -> Iterator[Model]:
    """Groups of circular orbits, which spend few of the points and cannot chase single ones."""
    starts = [level]
    if level.model.noise.kernel != "white":
        # The kernel may be nothing but the hidden orbits.
        starts.append(Level(plain_model(level.model)))
    for current in starts:
        for count in range(1, room + 1):
            peaks = open_peaks(current.model, current.periodogram)
            if not peaks.size:
                break
            guess = circular_start(current.model, peaks[0])
            circles = current.model.adding(guess, Priors.free(1, circular=True))
            if not circles.distinct:
                break
            if count > 1:
                # A group this far from passing will not get there with one more.
                if level.joint_fap(circles) > _HOPELESS and not is_loud(level.model):
                    break
                yield circles
            current = Level(circles)


def _with_free_eccentricities(model: Model, first: int) -> Model:
    priors = model.solution.priors.take(list(range(first))).join(Priors.free(len(model) - first))
    return settle(model.moved(model.orbits, priors, model.origins))
