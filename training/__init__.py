"""The data, the loss and the run that make the beat model's weights: ``python -m training``."""
