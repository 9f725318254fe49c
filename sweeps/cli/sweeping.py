"""`apdens run`, `plan` and `ablate`."""

import shlex
from argparse import Namespace
from dataclasses import replace

from analysis.errors import DataError
from analysis.results import listing
from analysis.store.reader import part_files
from apdens import InputError
from apdens.errors import unknown
from apdens.settings.names import split_list
from sweeps.config.options import parse_overrides
from sweeps.config.request import Request, read_request
from sweeps.console import plural, say
from sweeps.grid.sweep import Sweep, build_sweep, variant_book
from sweeps.plan import Inventory, check_folder, describe, make_plan
from sweeps.session import Session, local_workers, stale_notice

_MOST_SHOWN = 60  # variants in the table that ends a sweep


def plan(arguments: Namespace) -> None:
    request = read_request(parse_overrides(arguments.overrides), arguments.config_dir)
    sweep, options = build_sweep(request), request.options
    check_folder(request.out)
    inventory = Inventory.take(request.out)
    planned = make_plan(sweep, inventory, options.trace, redo_stale=options.stale == "redo")
    print(describe(sweep, planned, local_workers(request), len(sweep.variants)))
    print(f"Results: {request.out}")
    for path in inventory.damaged:
        say(f"{path} is damaged, so its runs count as not done.")
    if planned.stale and options.stale == "stop":
        say(f"{stale_notice(planned)}.")


def run(arguments: Namespace) -> int:
    request = read_request(parse_overrides(arguments.overrides), arguments.config_dir)
    sweep = build_sweep(request)
    with Session(request) as session:
        session.run(sweep)
        session.release_workers()
        _print_table(request, sweep)
        return _conclude(session, ["compare {} --table paper", "report {}"])


def _print_table(request: Request, sweep: Sweep) -> None:
    """Of this sweep alone: the store may hold others too."""
    if len(sweep.variants) > _MOST_SHOWN:
        return
    from analysis import compare, load, render

    names = {variant.name for variant in sweep.variants.values()}
    cells = {cell for grid in sweep.grids for cell in grid.cells}
    try:
        print(f"\n{render(compare(load(request.out).only(names, cells)))}", end="", flush=True)
    except DataError as error:
        if part_files(request.out):
            say(f"No table: {error}")


def _conclude(session: Session, suggestions: list[str]) -> int:
    request, failed = session.request, session.failed
    if session.tracker and session.tracker.wait():
        suggestions.append("ui {}")
    say(
        "\nNext:\n"
        + "\n".join(f"  apdens {s.format(shlex.quote(str(request.out)))}" for s in suggestions)
    )
    if failed:
        counts = listing(f"{count:,} of {name}" for name, count in failed.items())
        say(
            f"{plural(failed.total(), 'run')} failed, or were skipped after repeated crashes: "
            f"{counts}. Any others are stored, and the same command tries these again."
            + " executor=serial shows tracebacks."
            * (request.executor.kind != "serial")
        )
    return int(bool(failed))


def ablate(arguments: Namespace) -> int:
    from analysis.ablation import METHODS
    from sweeps.ablation import Ablator, ingredients
    from sweeps.cli.analysing import print_ablations

    typed = parse_overrides(arguments.overrides)
    methods = split_list(typed.pop("method", "greedy"))
    for method in set(methods) - set(METHODS):
        raise unknown("method", method, METHODS)
    if not {"source", "target"} <= set(typed) or any(
        key.startswith(("algorithm", "control")) for key in typed
    ):
        raise InputError(
            "name the variants with source= and target=, not with algorithm= or control="
        )
    ends = [typed.pop("source"), typed.pop("target")]
    request = read_request(typed, arguments.config_dir, default_name="ablation")
    source, target = map(variant_book(request).find, ends)
    parts = ingredients(source, target)
    plain = {"algorithm": ends, "paired": None, "samples": None}
    grids = [
        {k: v for k, v in grid.items() if not k.startswith("algorithm.")} | plain
        for grid in request.grids
    ]
    request = replace(request, grids=grids, control=ends[0])
    sweep = build_sweep(request)
    with Session(request) as session:
        Ablator(session, sweep, source, target, parts).run(methods)
        session.release_workers()
        if not session.failed:
            print_ablations(request.out)
        return _conclude(session, ["report {}"])
