import os

import dask
import distributed  # noqa: F401  (It registers the nanny's defaults.)

import harness


def test_a_method_sees_none_of_the_variables_that_dasks_nanny_sets(tmp_path, monkeypatch):
    nanny = dask.config.get("distributed.nanny.pre-spawn-environ") | {"PYTHONHASHSEED": 6640}
    names = list(nanny)

    def report(problem):
        raise RuntimeError([os.environ.get(name) for name in names])

    def seen(out):
        data = {"A": [[1.0]], "b": [1.0], "mu": 0.1}
        return harness.compare(data=data, methods=[report], threads=2, out=tmp_path / out).table.message[0]

    for name in nanny:
        monkeypatch.delenv(name, raising=False)
    local = seen("local")
    for name, value in nanny.items():
        monkeypatch.setenv(name, str(value))
    assert "RuntimeError: [" in local
    assert seen("under-a-nanny") == local
