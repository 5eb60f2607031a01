"""The pages and tables of ``skbw report``. The pictures in them are those of `skbw.plot`."""
