"""The background process that writes to MLflow: `python -m sweeps.tracking.writer FOLDER`.

Its first line of input holds the options, and a second asks for the last pass. It reports in
lines of JSON, and ends at once if its input closes, which means that the driver is gone.
"""

import json
import os
import sys
import threading
import time
from pathlib import Path

from sweeps.config.options import without_passwords
from sweeps.locks import lock_of
from sweeps.tracking.on_mlflow import Mirror
from sweeps.tracking.records import StoreView


def _tell(**news: object) -> None:
    print(json.dumps(news), flush=True)


def _listen(finishing: threading.Event) -> None:
    for _ in sys.stdin:
        finishing.set()
    os._exit(1)


def main(folder: Path) -> int:
    options, finishing = json.loads(sys.stdin.readline()), threading.Event()
    threading.Thread(target=_listen, args=[finishing], daemon=True).start()
    finishing.wait(0.05)
    view, mirror = StoreView(folder), None
    while True:
        final, start = finishing.is_set(), time.monotonic()
        try:
            with lock_of(folder, "tracking"):
                # Another writer may have been here, unless the stamp is still ours.
                stamp = folder / ".tracking.writer"
                if not stamp.exists() or stamp.read_text() != str(os.getpid()):
                    mirror = None
                    stamp.write_text(str(os.getpid()))
                mirror = mirror or Mirror(view, options["uri"], options["detail"])
                mirror.sync(final, lambda left: _tell(left=left))
            _tell(left=0, experiment=mirror.experiment_id, finished=final)
            if final:
                return 0
        except Exception as error:  # whatever is wrong with MLflow, the sweep goes on
            mirror = None
            _tell(error=without_passwords(f"{type(error).__name__}: {error}".splitlines()[0])[:300])
            if final:
                return 1
        finishing.wait(min(max(time.monotonic() - start, 2), 60))


if __name__ == "__main__":
    os._exit(main(Path(sys.argv[1])))  # without waiting for the thread that reads the input
