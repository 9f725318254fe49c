"""Everything that touches Ray. It is imported only after its environment has been set."""

import contextlib
import logging
import os
import pickle
import secrets
import shutil
import socket
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from apdens import InputError
from sweeps.console import say, uninterrupted
from sweeps.execution.jobs import Job
from sweeps.execution.pool import Returned
from sweeps.execution.worker import Terms, work_remotely

_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA")}
_ENVIRONMENT = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",  # or it uploads the folder and builds another venv
    "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",
}
_LONGEST_FOLDER = 35  # characters; Ray's sockets add some 65, and the system allows 103


class RayPool:
    def __init__(self, terms: Terms, address: str | None, workers: int | None) -> None:
        self.terms, self.address, self.workers = terms, address, workers
        self.flying: dict[Any, list[Job]] = {}
        self.refused: dict[str, str] = {}
        self.counted, self.cpus = -1e9, -1
        self.ray: Any = None
        short = len(os.fsencode(tempfile.gettempdir())) <= _LONGEST_FOLDER - 12
        self.folder = tempfile.mkdtemp(
            prefix="ray", dir=None if short or os.name == "nt" else "/tmp"
        )

    def start(self) -> None:
        os.environ.update(_ENVIRONMENT | _ONE_THREAD)
        if self.address:
            _check_reachable(self.address)
        else:
            # Loopback only, and no search for this machine's address by way of a public one.
            os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0"
            os.environ.setdefault("RAY_AUTH_TOKEN", secrets.token_hex(32))
        import ray

        self.ray = ray
        quiet = {"logging_level": logging.ERROR, "log_to_driver": False}
        # Ray puts the working directory first on the workers' path, where a user's analysis.py
        # would replace ours. So it starts from an empty one.
        with contextlib.chdir(self.folder), contextlib.redirect_stdout(sys.stderr):
            if self.address:
                self._join(quiet)
            else:
                with uninterrupted(), _without_api_server():
                    ray.init(
                        address="local",
                        num_cpus=self.workers,
                        num_gpus=0,
                        include_dashboard=False,
                        object_store_memory=200_000_000,
                        _temp_dir=self.folder,
                        **quiet,
                    )

        def apdens_batch(orders: bytes, terms: Terms) -> tuple[str, str, Any]:
            """Local, so that it travels by value and a worker needn't import the driver's side."""
            node = ray.get_runtime_context().get_node_id(), ray.util.get_node_ip_address()
            return *node, work_remotely(orders, terms)

        # Retries are ours, so that a crash can be traced to the run that causes it.
        self.task = ray.remote(num_cpus=1, max_retries=0)(apdens_batch)

    def _join(self, quiet: dict[str, Any]) -> None:
        code = [sys.modules[name] for name in ("apdens", "conf", "sweeps")]
        try:
            self.ray.init(
                self.address, runtime_env={"py_modules": code, "env_vars": _ONE_THREAD}, **quiet
            )
        except Exception as error:  # Ray raises half a dozen kinds here
            raise InputError(
                f"can't join the cluster at {self.address}: {str(error).strip().splitlines()[0]} "
                "Run on one of its nodes, with its token and its versions of Ray and Python"
            ) from None

    def slots(self) -> int:
        """Two batches a core: one running and one waiting, which also wakes an autoscaler."""
        if not self.address:
            return 2 * (self.workers or 1)
        if time.monotonic() - self.counted > 2:
            nodes = [n for n in self.ray.nodes() if n["Alive"] and n["NodeID"] not in self.refused]
            cpus = int(sum(node["Resources"].get("CPU", 0) for node in nodes))
            if not cpus and self.refused:
                raise InputError("every worker was refused. Install the driver's versions on them")
            if cpus != self.cpus:
                say(
                    f"The cluster has {cpus} usable CPUs."
                    + " Waiting for a node to join." * (not cpus)
                )
            self.counted, self.cpus = time.monotonic(), cpus
        return min(2 * max(self.cpus, 1), self.workers or sys.maxsize)

    def submit(self, batch: list[Job]) -> None:
        task = self.task
        if self.refused:
            task = task.options(label_selector={"ray.io/node-id": f"!in({','.join(self.refused)})"})
        self.flying[task.remote(pickle.dumps([job.order() for job in batch]), self.terms)] = batch

    def collect(self) -> list[Returned]:
        ready, _ = self.ray.wait(list(self.flying), timeout=0.2)
        if ready and len(self.flying) > 8:
            ready, _ = self.ray.wait(list(self.flying), num_returns=len(self.flying), timeout=0)
        return [self._open(reference) for reference in ready]

    def _open(self, reference: Any) -> Returned:
        batch, errors = self.flying.pop(reference), self.ray.exceptions
        try:
            node, host, answer = self.ray.get(reference)
        except (errors.RayTaskError, errors.RuntimeEnvSetupError) as error:
            reason = str(error).strip().splitlines()[-1]
            raise InputError(
                f"a worker can't run apdens ({reason}). Install it on every node"
            ) from None
        except errors.RayError:
            return Returned(batch, None)
        if not isinstance(answer, str):
            return Returned(batch, answer)
        if node not in self.refused:
            say(f"Node {host} is refused, as it could change the results: it has {answer}.")
        self.refused[node], self.counted = answer, -1e9
        return Returned(batch, None, refused=True)

    def close(self) -> None:
        with uninterrupted():
            if self.ray:
                self.ray.shutdown()
            shutil.rmtree(Path(self.folder), ignore_errors=True)


@contextlib.contextmanager
def _without_api_server() -> Iterator[None]:
    """It asks cloud metadata addresses even with the dashboard off, and has no public switch."""
    from ray._private.node import Node

    original, Node.start_api_server = Node.start_api_server, lambda *args, **kwargs: None
    try:
        yield
    finally:
        Node.start_api_server = original


def _check_reachable(address: str) -> None:
    """Ray would retry for minutes. Its head speaks HTTP/2, and so answers with a SETTINGS frame."""
    host, _, port = address.rpartition(":")
    try:
        with socket.create_connection((host.strip("[]"), int(port)), timeout=5) as connection:
            connection.sendall(b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n")
            if connection.recv(4)[3:] != b"\x04" and not os.environ.get("RAY_USE_TLS"):
                raise OSError("something else answers there")
    except (OSError, UnicodeError) as error:
        raise InputError(
            f"no Ray cluster answers at executor.address={address} ({error}). "
            "Check the head's address and port, or leave it out to run on this machine"
        ) from None
