"""From rates to forecasts, plans and an assessment of a survey."""
