"""The limits of a job, the cases that fit in them, and tasks that MPI did not connect."""

import os
import threading
from types import SimpleNamespace

import pytest
from processes import command
from stored_studies import CASE

import fsi_nsch
from fsi_nsch import CaseError, resources
from fsi_nsch.mpi_launcher import INDEPENDENT, check_launch, serial_environment
from fsi_nsch.problem.mesh_plan import MeshPlan
from fsi_nsch.studies import batch, memory, processes

MB = 2**20
V2 = "30 23 0:26 / /sys/fs/cgroup rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate"
V1 = (
    "33 32 0:30 {0} /sys/fs/cgroup/cpu,cpuacct rw - cgroup cgroup rw,cpu,cpuacct\n"
    "35 32 0:32 {0} /sys/fs/cgroup/cpuset rw - cgroup cgroup rw,cpuset\n"
    "36 32 0:33 {0} /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory"
)
MACHINES = {
    "version 2, with limits on the job above this task": (
        "0::/slurm/job_7/step_0/task_1",
        V2,
        {
            "slurm/memory.max": 900 * MB,
            "slurm/job_7/memory.max": 300 * MB,
            "slurm/job_7/cpu.max": "250000 100000",
            "slurm/job_7/step_0/task_1/memory.max": "max",
            "slurm/job_7/step_0/task_1/cpu.max": "max 100000",
            "slurm/job_8/memory.max": MB,
        },
    ),
    "version 2, in a container": ("0::/", V2, {"memory.max": 300 * MB, "cpu.max": "3000 1000"}),
    "version 1": (
        "4:memory:/slurm/job_7/step_0\n3:cpuset:/other\n2:cpu,cpuacct:/slurm/job_7\n0::/",
        V1.format("/"),
        {
            "memory/memory.limit_in_bytes": 9223372036854771712,
            "memory/slurm/job_7/memory.limit_in_bytes": 300 * MB,
            "cpu,cpuacct/cpu.cfs_quota_us": -1,
            "cpu,cpuacct/cpu.cfs_period_us": 100000,
            "cpu,cpuacct/slurm/job_7/cpu.cfs_quota_us": 300000,
            "cpu,cpuacct/slurm/job_7/cpu.cfs_period_us": 100000,
        },
    ),
    "version 1, in a container that mounts its own subtree": (
        "4:memory:/docker/abc/inner\n2:cpu,cpuacct:/docker/abc",
        V1.format("/docker/abc"),
        {
            "memory/memory.limit_in_bytes": 900 * MB,
            "memory/inner/memory.limit_in_bytes": 300 * MB,
            "cpu,cpuacct/cpu.cfs_quota_us": 300000,
            "cpu,cpuacct/cpu.cfs_period_us": 100000,
        },
    ),
}


@pytest.fixture
def root(tmp_path, monkeypatch):
    """An empty file system, on a machine with 64 cores."""
    monkeypatch.setattr(resources, "ROOT", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    return tmp_path


@pytest.mark.parametrize("machine", MACHINES)
def test_the_limits_of_the_jobs_own_cgroup(root, machine):
    groups, mounts, limits = MACHINES[machine]
    files = {f"sys/fs/cgroup/{name}": limit for name, limit in limits.items()}
    for name, text in (files | {"proc/self/cgroup": groups, "proc/self/mountinfo": mounts}).items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(f"{text}\n")
    assert (resources.available_memory(), resources.available_cores()) == (300 * MB, 3)


def test_without_cgroups_the_machine_is_the_limit(root):
    physical = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    assert (resources.available_memory(), resources.available_cores()) == (physical, 64)


@pytest.mark.parametrize(
    ("needs", "wanted", "expected"),
    [([3] * 9, 8, 3), ([3] * 9, 2, 2), ([1, 1, 6, 4], 4, 2), ([3, 3], 8, 8), ([11, 1, 1], 3, 3)],
)
def test_cases_that_run_at_once_share_the_memory(monkeypatch, needs, wanted, expected):
    monkeypatch.setattr(resources, "available_memory", lambda: 10)
    assert memory.most_at_once(needs, wanted) == expected


@pytest.mark.parametrize(("cases_that_fit", "expected"), [(100, 3), (2.5, 2)])
def test_a_sweep_keeps_to_the_cores_and_the_memory(
    tmp_path, monkeypatch, capsys, cases_that_fit, expected
):
    each = MeshPlan(fsi_nsch.load_case(CASE)).expected()[1]
    monkeypatch.setattr(resources, "available_memory", lambda: cases_that_fit * each)
    monkeypatch.setattr(resources, "available_cores", lambda: 3)
    monkeypatch.setattr("fsi_nsch.studies.record.Record.picture", lambda *_: None)
    together, threads = threading.Barrier(expected, timeout=60), set()

    def run(*_):
        threads.add(threading.get_ident())
        together.wait()
        return processes.Failure("not run")

    monkeypatch.setattr(batch.Workers, "run", run)
    fsi_nsch.sweep(CASE, tmp_path, vary={"wetting.angle": range(60, 66)}, quiet=True)
    assert len(threads) == expected
    assert ("memory allows 2 at a time" in capsys.readouterr().err) == (expected == 2)


def test_each_node_has_its_own_memory(monkeypatch):
    monkeypatch.setattr(resources, "available_memory", lambda: 10)
    flags = []
    for rank_on_node in [0, 1, 2, 0, 1, 2]:
        node = SimpleNamespace(Get_rank=lambda r=rank_on_node: r, Get_size=lambda: 3, Free=list)
        comm = SimpleNamespace(
            Split_type=lambda _, node=node: node, allgather=lambda flag: flags.append(flag) or flags
        )
        ranks = memory.working_ranks([4] * 20, comm)
    assert ranks == [0, 1, 3, 4]


ROOM_FOR_ONE = """
import sys, fsi_nsch
from fsi_nsch import resources
from fsi_nsch.problem.mesh_plan import MeshPlan

case = fsi_nsch.load_case(sys.argv[1], {"time.end": 0.002})
room = 1.5 * MeshPlan(case).expected()[1]
resources.available_memory = lambda: room
sweep = fsi_nsch.sweep(case, sys.argv[2], vary={"wetting.angle": [60, 70]}, quiet=True)
sys.exit(sweep.summary["failed"])
"""


@pytest.mark.slow
def test_ranks_on_a_node_with_room_for_one_case_run_them_in_turn(case_file, tmp_path):
    done = command("-c", ROOM_FOR_ONE, case_file, tmp_path, program="python", ranks=2)
    assert done.returncode == 0, done.stderr
    assert done.stderr.count("memory allows 1 at a time of these cases, not 2") == 1


BATCH = {"SLURM_JOB_ID": "7", "SLURM_NTASKS": "4", "SLURM_PROCID": "0"}
SRUN = BATCH | {"SLURM_STEP_ID": "0", "SLURM_STEP_NUM_TASKS": "4"}
HYDRA = {"MPI_LOCALNRANKS": "1"}


@pytest.fixture
def launched(monkeypatch):
    def set_environment(variables):
        for name in [*os.environ.keys() - serial_environment().keys(), INDEPENDENT]:
            monkeypatch.delenv(name, raising=False)
        for name, value in variables.items():
            monkeypatch.setenv(name, value)

    return set_environment


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        (SRUN, "srun started 4 tasks.*--mpi="),
        (SRUN | {"PMI_SIZE": "4"}, "srun started 4 tasks"),
        (SRUN | {INDEPENDENT: "0"}, "srun started 4 tasks"),
        ({"OMPI_COMM_WORLD_SIZE": "2"}, "Open MPI's mpiexec started 2 tasks"),
        (SRUN | HYDRA | {"PMI_SIZE": "8"}, "MPICH's mpiexec started 8 tasks"),
    ],
)
def test_tasks_that_mpi_did_not_connect_are_refused(launched, tmp_path, variables, cause):
    launched(variables)
    for call in (
        lambda: fsi_nsch.run(CASE, tmp_path / "out"),
        lambda: fsi_nsch.resume(tmp_path / "out"),
        lambda: fsi_nsch.sweep(CASE, tmp_path / "out", vary={"flow.capillary": [1]}),
    ):
        with pytest.raises(CaseError, match=f"{cause}.*{INDEPENDENT}=1"):
            call()
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("variables", "ranks"),
    [
        ({}, 1),
        (BATCH, 1),
        (SRUN, 4),
        (SRUN | {"SLURM_STEP_NUM_TASKS": "1"}, 1),
        (SRUN | {"SLURM_PTY_PORT": "4000"}, 1),
        (SRUN | {INDEPENDENT: "1"}, 1),
        (SRUN | HYDRA | {"PMI_SIZE": "1"}, 1),
        (SRUN | {"OMPI_COMM_WORLD_SIZE": "1"}, 1),
    ],
)
def test_other_launches_raise_no_alarm(launched, variables, ranks):
    launched(variables)
    assert check_launch(ranks) is None


def test_a_worker_inherits_nothing_of_the_launcher(launched):
    launched(SRUN | HYDRA | {"PMI_SIZE": "4", "OMPI_COMM_WORLD_SIZE": "4"})
    launched(serial_environment())
    assert check_launch(1) is None and os.environ["SLURM_JOB_ID"] == "7"
