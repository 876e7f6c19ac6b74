import subprocess
import sys

import pytest

from formulations.core import memory
from formulations.core.errors import SizeLimited

linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces this limit")


def test_a_refusal_gives_the_estimate_what_there_is_and_advice():
    memory.require_memory(1e6, "A small model")
    with pytest.raises(SizeLimited, match=r"^A model needs about 2,500.0 TB .* is available .* smaller"):
        memory.require_memory(2.5e15, "A model")


@linux
@pytest.mark.parametrize(
    ("line", "folder", "files", "unlimited"),
    [
        ("0::/jobs/mine", "jobs", ("memory.max", "memory.current", "inactive_file"), "max"),
        (
            "4:memory:/jobs/mine",
            "memory/jobs",
            ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
            str(2**63 - 4096),
        ),
    ],
)
def test_a_parent_cgroup_limits_and_its_cache_is_free(tmp_path, monkeypatch, line, folder, files, unlimited):
    (tmp_path / "membership").write_text(f"3:cpu:/other\n{line}\n")
    limit, usage, cache = files
    for group, most in ((tmp_path / folder, "50000000"), (tmp_path / folder / "mine", unlimited)):
        group.mkdir(parents=True)
        (group / limit).write_text(f"{most}\n")
        (group / usage).write_text("30000000\n")
        (group / "memory.stat").write_text(f"anon 1\n{cache} 10000000\n")
    monkeypatch.setattr(memory, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    memory.require_memory(29e6, "A model")
    with pytest.raises(SizeLimited, match=r"30 MB is available .*cgroup"):
        memory.require_memory(31e6, "A model")


@linux
def test_the_address_space_limit_counts():
    script = """
import psutil, resource
from formulations.core.memory import require_memory
limit = psutil.Process().memory_info().vms + 10**8
resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
require_memory(5e7, "The first")
require_memory(2e8, "The second")
"""
    said = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr
    assert "The second needs about 200 MB" in said
    assert "address-space limit" in said
