"""dynconn finds out who drives whom in short, noisy multichannel data."""

import argparse
import io
import logging
import sys
from pathlib import Path

import dynconn
from dynconn.core.errors import InputError


def main(arguments: list[str] | None = None) -> int:
    """The `dynconn` command."""
    parser = _parser()
    options = parser.parse_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name that the locale cannot spell
    logging.basicConfig(format="note: %(message)s")
    try:
        return options.command(options) or 0
    except (InputError, OSError) as error:
        print(f"dynconn: {error}", file=sys.stderr)
        return 1


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="dynconn", description=__doc__)
    parser.add_argument("--version", action="version", version=f"dynconn {dynconn.__version__}")
    commands = parser.add_subparsers(required=True)

    reading = argparse.ArgumentParser(add_help=False)
    reading.add_argument("files", nargs="+", metavar="FILE")
    reading.add_argument("--sfreq", type=float, help="sampling rate in Hz, if the file has none")
    reading.add_argument("--variable", help="which variable, if the file holds several")

    inspect = commands.add_parser("inspect", parents=[reading], help="say how a file is understood")
    inspect.set_defaults(command=_inspect)

    init = commands.add_parser("init", parents=[reading], help="write a config for these files")
    init.add_argument("--kind", choices=["seizures", "events", "fields"], help="default: inferred")
    init.add_argument(
        "-o", "--output", default="dynconn.yaml", help="default: %(default)s; - prints it"
    )
    init.set_defaults(command=_init)

    run = commands.add_parser("run", help="run the workflow on a config")
    run.add_argument(
        "--full-output",
        action="append_const",
        const="--full-output",
        default=[],
        help="show Snakemake's own output in place of the progress and the summary",
    )
    run.add_argument("config", type=Path, metavar="CONFIG")
    run.add_argument(
        "flags", nargs=argparse.REMAINDER, help="for Snakemake, such as -n or --profile slurm"
    )
    run.set_defaults(command=_run)
    return parser


def _inspect(options: argparse.Namespace) -> None:
    from dynconn.commands.inspect import describe

    for file in options.files:
        print(describe(file, sfreq=options.sfreq, variable=options.variable))


def _init(options: argparse.Namespace) -> None:
    from dynconn.commands.init import draft_config
    from dynconn.pipeline.validation import FILL_IN

    output = Path(options.output)
    if options.output != "-" and output.exists():
        raise InputError(f"{output} exists and is left as it is. Choose another name with -o.")
    text = draft_config(
        options.files, kind=options.kind, sfreq=options.sfreq, variable=options.variable
    )
    print(text, end="")
    if options.output != "-":
        output.write_text(text, encoding="utf-8")
        first = f"Replace {FILL_IN}, then" if FILL_IN in text else "Next"
        print(f"\nWrote {output}. {first}: dynconn run {output}", file=sys.stderr)


def _run(options: argparse.Namespace) -> int:
    from dynconn.commands.run import run_workflow

    return run_workflow(options.config, [*options.full_output, *options.flags])
