"""gpucat doctor"""

import typer

from . import options as shared
from . import output


def doctor(json: shared.Json = False) -> None:
    """List backends, devices, codecs and extras, and check each backend against the reference."""
    from gpucat.diagnostics.doctor import diagnose

    found = diagnose()
    if json:
        output.print_json(found)
    else:
        output.table((), found["machine"].items(), left=2, title="Machine")
        rows = [list(backend.values()) for backend in found["backends"]]
        output.table((), rows, left=3, title=f"Backends (batches use {found['batches use']})")
        if found["note"]:
            print(output.safe(found["note"]), end="\n\n")
        output.table((), found["codecs"].items(), left=2, title="Codecs")
        output.table((), found["extras"].items(), left=2, title="Extras")
    raise typer.Exit(any(backend["status"] == "FAILED" for backend in found["backends"]))
