"""Activity indicators as linear terms, where the velocities follow them."""

from dataclasses import replace

import numpy as np

from survey_fit.search.analytic_fap import linear_fap
from survey_fit.search.linear import project_out
from survey_fit.search.model import Model, settle
from survey_fit.search.noise_choice import whitened_residual
from survey_fit.search.whitening import whiten

# 3.5 sigma, shared between the indicators.
_CHANCE = 5e-4


def with_regressor(model: Model) -> Model | None:
    """The model with the indicator that best follows its residuals, if one does.

    Signals are fitted first, so that a planet is not taken up by an indicator of like period.
    """
    context = model.context
    if not context.settings.noise.find_regressors or model.spare_points < 1:
        return None
    basis, residual = whitened_residual(model.noise, model.rows)
    chances = {}
    for name in context.series.indicators:
        column = None if name in context.indicators else context.series.indicator_column(name)
        if column is not None:
            seen = project_out(basis, whiten(model.noise.factor, column[None]))[0]
            share = (seen @ residual) ** 2 / max((seen @ seen) * (residual @ residual), 1e-300)
            chances[name] = linear_fap(share, residual.size - len(basis), 1)
    if not chances or min(chances.values()) * len(chances) > _CHANCE:
        return None
    best = list(chances)[np.argmin(list(chances.values()))]
    wider = replace(model, context=replace(context, indicators=(*context.indicators, best)))
    return settle(wider.under(model.noise, model.drift))
