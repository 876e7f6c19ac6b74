"""Builders of made-up results."""

import pytest

from reports.content import build_document
from reports.render.files import document_files
from reports.results import Curve, InstanceResults, ReferenceRow, Results, Row, Trial


class Make:
    @staticmethod
    def row(method, seconds, **more):
        times = dict.fromkeys(["seconds", "seconds_min", "seconds_max"], seconds)
        figures = {"objective": 0.6071455, "rel_gap": 1e-9, "violation": 0.0, "err_to_reference": 1e-7}
        figures |= {"error": 1e-9, "setting": 1e-6, "trials": [Trial(1e-2, seconds / 2, 1e-3)], "repeats": 3}
        account = {"status": "solved", "role": "classic", "stop": "converged", "iterations": 1234}
        curve = Curve([1, 2], [seconds / 2, seconds], [1.0, 0.0])
        return Row(method=method, curve=curve, **(times | figures | account | more))

    @staticmethod
    def instance(*rows, name="case", **more):
        given = {
            "family": "f",
            "title": "Family",
            "statement": "minimise f",
            "description": "n = 1",
            "digest": "0",
            "parameters": {},
            "columns": {"sparsity": "sparsity"},
            "reference": ReferenceRow(kind="certified", source="m", objective=0.6071455, bound=0.6071455),
        }
        return InstanceResults(name=name, rows=rows, **(given | more))

    @staticmethod
    def results(*instances, title="Title", **more):
        given = {"tol": 1e-6, "time_limit": 60, "threads": 1, "provenance": {}}
        return Results(title=title, instances=instances, **(given | more))

    @staticmethod
    def files(results):
        return dict(document_files(build_document(results)))


@pytest.fixture(scope="session")
def make():
    return Make
