"""The command line. A command's module loads only when it runs, so that ``--help`` needs no NumPy."""

from collections.abc import Sequence
from contextlib import nullcontext
from importlib import import_module

from .._system.progress import working
from . import console
from .parser import UsageError, build_parser

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run ``tvpfast`` with these arguments, and return its exit status."""
    parser = build_parser()
    try:
        options = parser.parse_args(argv)
        if options.command is None:
            parser.print_help()
            return 0
        quiet = working(options.command, progress=False) if options.quiet else nullcontext()
        with console.plain_warnings(), console.stoppable(), quiet:
            import_module(f".{options.command}", __name__).run(options)
    except UsageError as error:
        console.tell("error", str(error))
        return 2
    except OSError as error:
        console.tell("error", f"{error.filename}: {error.strerror}" if error.filename else str(error))
        return 1
    except (ValueError, ImportError, MemoryError) as error:  # LinAlgError is a ValueError
        console.tell("error", str(error) or "out of memory")
        return 1
    except KeyboardInterrupt:
        console.tell("error", "interrupted")
        return 130
    return 0
