"""Speaker adaptation: estimators from a model and one speaker's statistics to a model or a transform."""
