"""Faults of Snakemake 9 and its SLURM executor, mended in the process that reads our rules."""

import re
import shlex
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

from snakemake.dag import DAG
from snakemake.persistence.file import FilePersistence
from snakemake_interface_executor_plugins import utils
from snakemake_interface_executor_plugins.executors import real

Original = Callable[..., Any]


@cache
def mend_snakemake() -> None:
    """Apply every mend below, once."""
    _replace(FilePersistence, "cleanup_locks", _remove_every_lock)
    _replace(FilePersistence, "unlock", _remove_own_locks)
    _replace(real, "encode_target_jobs_cli_args", _encode_wildcards)
    _replace(DAG, "__init__", _decode_wildcards)
    _replace(utils, "format_cli_value", _quote_for_a_shell)
    _replace(real.RealExecutor, "format_job_exec", _keep_out_of_double_quotes)
    if slurm := sys.modules.get("snakemake_executor_plugin_slurm"):
        _replace(slurm, "get_job_wildcards", _plain_log_folder)


def _replace(owner: Any, name: str, mend: Original) -> None:
    """Call `mend(original, ...)` in place of a function or method, if this version has it."""
    if original := getattr(owner, name, None):
        setattr(owner, name, lambda *args, **kwargs: mend(original, *args, **kwargs))


def _remove_own_locks(_: Original, persistence: Any) -> None:
    """A run that ends would remove the locks of all others in its folder."""
    while persistence._lockfile:
        Path(persistence._lockfile.popitem()[1]).unlink(missing_ok=True)


def _remove_every_lock(_: Original, persistence: Any) -> None:
    """That is still what `--unlock` is for."""
    persistence._delete_locks()


def _encode_wildcards(original: Original, targets: list[Any]) -> list[str]:
    """A node splits the wildcards that it is sent at commas, and strips them of quotes."""
    return original([_recoded(target, quote) for target in targets])


def _decode_wildcards(
    original: Original, dag: Any, workflow: Any, *args: Any, **kwargs: Any
) -> None:
    if not workflow.is_main_process:
        settings = workflow.dag_settings
        settings.target_jobs = [_recoded(target, unquote) for target in settings.target_jobs]
    original(dag, workflow, *args, **kwargs)


def _recoded(target: Any, recode: Callable[[str], str]) -> Any:
    wildcards = {key: recode(value) for key, value in target.wildcards_dict.items()}
    return utils.TargetSpec(target.rulename, wildcards)


def _quote_for_a_shell(
    original: Original, value: Any, quote: bool = False, base64_encode: bool = False
) -> str:
    """Paths and `--config` values are quoted as for Python, which leaves `$` open to the shell."""
    if isinstance(value, str) and quote and not base64_encode and not utils.is_quoted(value):
        return shlex.quote(value)
    return original(value, quote, base64_encode)


def _keep_out_of_double_quotes(original: Original, executor: Any, job: Any) -> str:
    """`sbatch --wrap="..."` lets the login shell expand the command. A script is left alone."""
    command, settings = original(executor, job), executor.workflow.executor_settings
    if re.search(r"[$`\\]", command) and hasattr(settings, "pass_command_as_script"):
        settings.pass_command_as_script = True
    return command


def _plain_log_folder(original: Original, job: Any) -> str:
    """SLURM takes a `%` in the path of its own log for a pattern."""
    return original(job).replace("%", "_")
