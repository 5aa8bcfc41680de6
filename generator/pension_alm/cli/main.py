"""The pension-alm command. Exit codes: 0 done, 1 no result or a failed audit, 2 bad input."""

import sys

# Every other import waits until `script` has set the process up, and can hear Ctrl-C.


def main(arguments: list[str] | None = None) -> None:
    """Run a command, and exit with its code."""
    from pension_alm.base.errors import InputError, PensionAlmError
    from pension_alm.cli.application import application
    from pension_alm.cli.terminal import note

    arguments = sys.argv[1:] if arguments is None else arguments
    try:
        application(*arguments[:1])(arguments, prog_name="pension-alm")
    except PensionAlmError as error:
        note(f"Error: {error}")
        sys.exit(2 if isinstance(error, InputError) else 1)
    except MemoryError:  # A job that has a tree says so itself, with the tree's size.
        note("Error: There is not enough memory for these inputs.")
        sys.exit(1)
    except OSError as error:  # Such as a full disk, or a name that is too long.
        note(f"Error: {error}")
        sys.exit(2)


def script() -> None:
    """`main`, for a process that does nothing else."""
    try:
        from pension_alm.cli.process import own_process

        with own_process():
            main()
    except KeyboardInterrupt:  # before `own_process` has taken the signal over
        sys.exit(130)
