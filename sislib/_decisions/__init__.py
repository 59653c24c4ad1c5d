"""From rates to forecasts and plans."""
