"""dynconn finds out who drives whom in short, noisy multichannel data."""

import argparse
import hashlib
import logging
import os
import sys
from pathlib import Path
from typing import NoReturn

import dynconn
from dynconn.core.errors import InputError


def main(arguments: list[str] | None = None) -> int:
    """The `dynconn` command."""
    parser = _parser()
    options = parser.parse_args(arguments)
    logging.basicConfig(format="note: %(message)s")
    try:
        options.command(options)
    except (InputError, OSError) as error:
        print(f"dynconn: {error}", file=sys.stderr)
        return 1
    return 0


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


def _run(options: argparse.Namespace) -> NoReturn:
    from dynconn.pipeline.inputs import HOME

    flags, workflow = list(options.flags), HOME / "workflow"
    if "--profile" in flags[:-1]:
        at = flags.index("--profile") + 1
        if not Path(flags[at]).exists() and (workflow / "profiles" / flags[at]).is_dir():
            flags[at] = str(workflow / "profiles" / flags[at])
    if not any(flag.startswith(("--cores", "-c", "--jobs", "-j", "--profile")) for flag in flags):
        flags += ["--cores", "all"]
    files = ["--snakefile", workflow / "Snakefile", "--configfile", _as_utf8(options.config)]
    os.execv(sys.executable, [sys.executable, "-m", "snakemake", *flags, *map(str, files)])


def _as_utf8(config: Path) -> Path:
    """The config, or a copy of it in the one encoding that Snakemake reads."""
    from dynconn.core.atomic import atomic
    from dynconn.io.text.decoding import read_text
    from dynconn.pipeline.yaml_text import read_yaml

    read_yaml(config)  # our message for broken YAML names the line, and Snakemake's does not
    content = read_text(config).encode()
    if content == config.read_bytes():
        return config
    copy = Path(".snakemake", "dynconn", f"{hashlib.sha256(content).hexdigest()[:16]}.yaml")
    with atomic(copy) as partial:
        partial.write_bytes(content)
    return copy
