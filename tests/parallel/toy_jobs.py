"""Jobs that cost nothing, and that misbehave on request. They travel by value, so a worker imports no test."""

import os
import sys
import time
from functools import partial
from pathlib import Path

import cloudpickle
import numpy as np

from stablefit.parallel.jobs import Job

cloudpickle.register_pickle_by_value(sys.modules[__name__])

FOR_EVER = 600


def scaled(values, context, factor):
    return {"values": factor * values, "pid": np.array(os.getpid())}


def scaling_jobs(count, values=None, folder=None):
    values = np.arange(3) if values is None else values
    for factor in range(count):
        checkpoint = folder / f"job-{factor}.npz" if folder else None
        yield Job(factor, partial(scaled, factor=factor), values, checkpoint)


def assert_all_scaled(records, count):
    assert {key: record["values"].tolist() for key, record in records} == {k: [0, k, 2 * k] for k in range(count)}


def is_first_try(marker):
    try:
        marker.touch(exist_ok=False)
    except FileExistsError:
        return False
    return True


def raising(error, context):
    raise error


def fatal(shared, context):
    os._exit(1)


def fatal_once(marker, context):
    if is_first_try(marker):
        os._exit(1)
    return {"survived": np.array(True)}


def stuck_once(marker, context):
    """On its first try it reports half done, says where it runs, and never ends."""
    if is_first_try(marker):
        Path(f"{marker}.{os.getpid()}").touch()
        for _ in range(20 * FOR_EVER):
            context.report(0.5)
            time.sleep(0.05)
    return {"survived": np.array(True)}


def outlasting(marker, context):
    """Its first try ends once a second has begun. The second never ends."""
    if not is_first_try(marker):
        Path(f"{marker}-again").touch()
        time.sleep(FOR_EVER)
    Path(f"{marker}.{os.getpid()}").touch()
    while not Path(f"{marker}-again").exists():
        context.report(0.5)
        time.sleep(0.05)
    return {"survived": np.array(True)}


def stuck_process(marker):
    return next((int(path.suffix[1:]) for path in marker.parent.glob(f"{marker.name}.*")), None)


def outliving(folder, context):
    """It runs until it is killed, on its first two tries."""
    tries = len(list(folder.glob("bystander.*")))
    (folder / f"bystander.{tries}").touch()
    if tries < 2:
        time.sleep(FOR_EVER)
    return {"survived": np.array(True)}


def fatal_beside_another(folder, context):
    """It always kills its worker. On its first two tries it waits until `outliving` has begun too."""
    tries = len(list(folder.glob("fatal.*")))
    while tries < 2 and not (folder / f"bystander.{tries}").exists():
        time.sleep(0.01)
    (folder / f"fatal.{tries}").touch()
    os._exit(1)


def dying_before_it_replies(marker, context):
    """On its first try its worker dies just after the record is saved."""
    from stablefit.parallel import mailbox

    first_try = is_first_try(marker)
    if first_try:
        mailbox._write = lambda *arguments: os._exit(1)
    return {"first_try": np.array(first_try)}


class Counted:
    """Counts the times that it is pickled in this process."""

    def __init__(self):
        self.journeys = 0

    def __reduce__(self):
        self.journeys += 1
        return np.arange, (3,)
