"""Running the command line as a user does."""

import json
import subprocess
import sys

COMMAND = [sys.executable, "-m", "gpucat"]


def gpucat(*arguments, status=0, **options):
    result = subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=300, **options)
    assert "Traceback" not in result.stderr, result.stderr
    assert result.returncode == status, result.stdout + result.stderr
    return result


def as_json(*arguments, **options):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads(gpucat(*arguments, "--json", **options).stdout, parse_constant=refuse)
