import pytest

from robustam_cli.base import parallel
from robustam_cli.base.quota import quota_of_cores

from support.files import put

UNIFIED = "35 24 0:30 / /sys/fs/cgroup rw,nosuid shared:9 - cgroup2 cgroup2 rw\n"
OLD = (
    "40 32 0:35 /docker/ab /sys/fs/cgroup/cpuset ro - cgroup cgroup rw,cpuset\n"
    "41 32 0:36 /docker/ab /sys/fs/cgroup/cpu,cpuacct ro - cgroup cgroup rw,cpu,cpuacct\n"
)
OLD_GROUPS = "5:cpuset:/docker/ab\n4:cpu,cpuacct:/docker/ab\n"


def old_files(quota):
    return {"cpu,cpuacct/cpu.cfs_quota_us": f"{quota}\n", "cpu,cpuacct/cpu.cfs_period_us": "100000\n"}


@pytest.mark.parametrize(
    ("groups", "mounts", "files", "cores"),
    [
        ("0::/\n", UNIFIED, {"cpu.max": "250000 100000\n"}, 3),
        ("0::/\n", UNIFIED, {"cpu.max": "max 100000\n"}, None),
        (
            "0::/pod/box\n",
            UNIFIED,
            {"pod/cpu.max": "20000 100000\n", "pod/box/cpu.max": "800000 100000\n"},
            1,
        ),
        (OLD_GROUPS, OLD, old_files(400_000), 4),
        (OLD_GROUPS, OLD, old_files(-1), None),
        ("nonsense\n", UNIFIED, {}, None),
    ],
)
def test_the_least_quota_of_a_group_and_those_above_it_counts(tmp_path, groups, mounts, files, cores):
    own = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in {"proc/self/cgroup": groups, "proc/self/mountinfo": mounts, **own}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        put(tmp_path / name, text)
    assert quota_of_cores(tmp_path) == cores


def test_a_system_with_no_groups_has_no_quota(tmp_path):
    assert quota_of_cores(tmp_path) is None


@pytest.mark.parametrize(("quota", "cores"), [(None, 64), (4, 4), (100, 64)])
def test_threads_follow_the_quota(monkeypatch, quota, cores):
    monkeypatch.delenv(parallel.THREADS_VARIABLE, raising=False)
    monkeypatch.setattr(parallel.os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(parallel, "quota_of_cores", lambda: quota)
    assert parallel.available_cores() == cores
