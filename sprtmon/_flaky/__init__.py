"""The parts of `pytest --sprt`."""
