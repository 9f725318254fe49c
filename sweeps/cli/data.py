"""`apdens data install`."""

import os
from argparse import Namespace

from apdens.problems.cec2017.install import install
from sweeps.console import say


def data(arguments: Namespace) -> None:
    print(f"The CEC2017 data is verified and installed in {install(arguments.source)}")
    if os.environ.get("APDENS_DATA"):
        say("APDENS_DATA is set, and its folder is used in place of this one.")
