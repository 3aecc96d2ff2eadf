"""One job carried out, with whatever goes wrong in it turned into a fault or a plain error."""

import errno
import time

from evprop.models.errors import Fault, SetupError
from evprop.models.model import Job, Model, Outcome
from evprop.models.processes.children import Processes

Reply = Outcome | Fault  # a fault here is the whole job's


def perform(model: Model, job: Job, processes: Processes) -> Reply:
    start = time.perf_counter()
    try:
        outcome = model.evaluate(job, processes)
    except Fault as fault:
        return fault.with_traceback(None)
    except OSError as error:
        repair = "free some space" if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG) else "mend that"
        cause = f"{error.strerror or error}{f' ({error.filename})' if error.filename else ''}"
        raise SetupError(f"cannot handle an evaluation's files: {cause}; {repair}, then add --resume") from None
    outcome.seconds = outcome.seconds or time.perf_counter() - start
    return outcome
