"""The default estimator's stages, and how it learns its choices from held-out vehicles."""
