"""From a survey to the rates that it supports."""
