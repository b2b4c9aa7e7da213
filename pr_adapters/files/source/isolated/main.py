"""The second process. A converter refuses a file with ``SystemExit((problem, advice))``."""

import json
import runpy
import sys
from contextlib import suppress

REFUSED, TOO_LARGE = 3, 4


def _cap_memory(size: int) -> None:
    """Beyond what the converter's libraries have taken."""
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with suppress(OSError), open("/proc/self/statm") as pages:
            size += int(pages.read().split()[0]) * resource.getpagesize()
        # This fails where the limit is lower already.
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_AS, (size, size))


def _main() -> int:
    script, argument, limit, sys.path[:] = json.loads(sys.argv[1])
    convert = runpy.run_path(script)["convert"]
    _cap_memory(4 * limit)
    try:
        convert(sys.stdin.buffer, sys.stdout.buffer, argument, limit)
    except MemoryError:
        return TOO_LARGE
    except SystemExit as refusal:
        print(json.dumps(refusal.code), file=sys.stderr)
        return REFUSED
    return 0


if __name__ == "__main__":
    sys.exit(_main())
