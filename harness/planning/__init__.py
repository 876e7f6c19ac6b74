"""Turns a suite into instances and cells. Bad input stops here, before anything is written."""
