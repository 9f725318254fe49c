"""Whatever goes wrong, the same command ends with the bits of an undisturbed sweep."""

import os
import random
import re
import shutil
import signal
import socket
import time
from pathlib import Path

import psutil
import pytest
from harness import (
    COMMAND,
    FIXTURES,
    PACED,
    apdens,
    csv_of,
    family,
    files_in,
    needs_root,
    started,
    stored,
    until,
)

from analysis.store.reader import part_files

SWEEP = ["run", *PACED, "tracking=none", "out=out"]


def slowly(*words, **env):
    return started(COMMAND, *(words or SWEEP), PACE="0.02", **env)


def test_one_worker_under_taskset_in_an_awkward_place(undisturbed):
    folder, temporary = Path("mes résultats #1"), Path("t" * 120).absolute()
    temporary.mkdir()
    Path("conf").mkdir()
    for name in "analysis.py", "sweeps.py", "conf/__init__.py":
        Path(name).write_text("raise SystemExit('this is the wrong module')")
    pinned = ["taskset", "-c", str(min(os.sched_getaffinity(0)))]
    done = apdens("run", *PACED, f"out={folder}", prefix=pinned, TMPDIR=str(temporary))
    assert "on 1 worker" in done.stderr
    assert "apdens ui 'mes résultats #1'" in done.stderr
    assert (folder / "mlflow" / "mlflow.db").exists()
    assert stored(folder) == undisturbed


@pytest.mark.skipif(not shutil.which("strace"), reason="needs strace")
def test_two_workers_touch_nothing_beyond_loopback(undisturbed):
    calls = "trace=connect,bind,sendto,sendmsg,sendmmsg"
    apdens(
        "run",
        *PACED,
        "workers=2",
        "out=out",
        prefix=["strace", "-f", "--seccomp-bpf", "-e", calls, "-o", "calls"],
    )
    addresses = set(
        re.findall(r'(?:inet_addr\(|inet_pton\(AF_INET6, )"([^"]+)"', Path("calls").read_text())
    )
    assert addresses
    assert addresses <= {"127.0.0.1", "::1", "::ffff:127.0.0.1"}
    assert stored("out") == undisturbed


def test_ctrl_c_a_second_command_and_a_look_at_a_filling_store(undisturbed):
    with started(COMMAND, "run", *PACED, "out=out", "workers=2", PACE="0.06") as driver:
        until(lambda: files_in("out"))
        assert "another sweep is running" in apdens(*SWEEP, status=2).stderr
        assert "running" in apdens("status", "out").stdout
        assert len(family(driver)) > 4
        os.killpg(driver.pid, signal.SIGINT)
        assert driver.wait(30) == 130
        until(lambda: not family(driver), 5)
    assert "Traceback" not in driver.log.read_text()
    assert "stopped with" in apdens("status", "out").stdout
    assert "Incomplete (*)" in apdens("compare", "out").stdout
    apdens(*SWEEP, "executor=serial")
    assert "complete" in apdens("status", "out").stdout
    assert {row["complete"] for row in csv_of(apdens("compare", "out", "--format", "csv"))} == {
        "True"
    }
    assert stored("out") == undisturbed


def test_kill_9_at_random_moments(undisturbed):
    rng = random.Random(0)
    for attempt in range(3):
        before = files_in("out")
        with started(COMMAND, *SWEEP, "workers=2", PACE="0.03") as driver:
            until(lambda: files_in("out") > before or attempt == 0)  # noqa: B023
            time.sleep(rng.uniform(0, 1 if attempt else 4))
            family(driver)
            driver.kill()
            assert driver.wait() == -signal.SIGKILL
    assert 0 < len(stored("out")) < len(undisturbed)
    apdens(*SWEEP)
    assert stored("out") == undisturbed


def test_a_killed_worker(undisturbed):
    Path("guests").mkdir()
    with slowly(*SWEEP, "workers=2", GUESTBOOK=str(Path("guests").absolute())) as driver:
        until(lambda: files_in("out"))
        worker = psutil.Process(int(next(Path("guests").iterdir()).name))
        assert worker in family(driver)
        worker.kill()
        assert driver.wait(180) == 0
    assert len(list(Path("guests").iterdir())) > 2
    assert stored("out") == undisturbed


@needs_root
def test_a_full_disk(undisturbed):
    Path("disk").mkdir()
    script = 'mount -t tmpfs -o size=64k none disk && "$@"; status=$?; cp -r disk out; exit $status'
    small = ["unshare", "--mount", "sh", "-c", script, "-"]
    done = apdens("run", *PACED, "out=disk", "workers=2", prefix=small, status=1, PACE="0.02")
    assert re.search(r"can't write disk/\S+: No space left on device", done.stderr)
    assert len(stored("out")) < len(undisturbed)
    apdens(*SWEEP, "executor=serial")
    assert stored("out") == undisturbed


@pytest.mark.parametrize(
    "damage", [lambda b: b[: len(b) // 2], lambda b: b[:9000] + bytes([b[9000] ^ 1]) + b[9001:]]
)
def test_a_damaged_result_file(undisturbed, damage):
    apdens(*SWEEP, "executor=serial")
    victim = max(part_files(Path("out")), key=lambda path: path.stat().st_size)
    victim.write_bytes(damage(victim.read_bytes()))
    assert (
        f"{victim} is damaged"
        in apdens("export", "out", "--format", "parquet", "--output", "x").stderr
    )
    assert f"{victim} is damaged" in apdens(*SWEEP, "executor=serial").stderr
    assert Path("out/set-aside", victim.name).exists()
    assert stored("out") == undisturbed


def test_variants_that_raise_crash_or_overrun():
    variants = [
        f"algorithm={FIXTURES / 'faulty.py'}",
        "algorithm.fault=none,raises,crashes,dawdles,hangs",
    ]
    sweep = [
        "run",
        *variants,
        "problem=1",
        "dim=4",
        "instance=1",
        "budget=500",
        "runs=1",
        "tracking=none",
    ]
    done = apdens(*sweep, "out=out", "workers=2", "executor.time_limit=1", status=1, BROKEN="1")
    for fault, reason in [
        ("raises", "ZeroDivisionError: planted"),
        ("crashes", "crashed"),
        ("dawdles", "time limit"),
        ("hangs", "time limit"),
    ]:
        assert re.search(rf"faulty\[fault={fault}\] failed on C01 .*{reason}", done.stderr)
    assert [row["algorithm"] for row in stored("out")] == ["faulty"]
    assert "planted" in apdens("status", "out").stdout
    assert "1 done, 4 to do" in apdens(*sweep, "out=out", "executor=serial").stderr
    apdens(*sweep, "out=clean", "executor=serial")
    assert stored("out") == stored("clean")


def test_an_unreachable_cluster_is_an_error_and_never_a_local_run():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        address = f"127.0.0.1:{listener.getsockname()[1]}"
    assert (
        f"executor.address={address}"
        in apdens(*SWEEP, f"executor.address={address}", status=2).stderr
    )
    assert not files_in("out")
