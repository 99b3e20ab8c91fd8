"""One star: noise model, periodogram, false alarms, fit, model hierarchy and vetting."""
