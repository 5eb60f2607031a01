"""The data and the run that make the delineator's weights: ``python -m training.delineator``."""
