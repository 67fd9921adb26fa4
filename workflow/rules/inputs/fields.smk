# The files and settings of one entry of the `fields` section.

FIELD_MODEL = ("periodic", "order", "max_order", "k", "model")


def field_out(*parts):
    return out("fields", "{name}", *parts)


def field_settings(*keys):
    return lambda wildcards: CONFIG.fields[wildcards.name].pick(*keys)


def field_paths(*keys):
    """Where a job opens the files that these settings name."""

    def paths(wildcards):
        named = CONFIG.fields[wildcards.name].pick(*keys)
        return {key: path and located(path) for key, path in named.items()}

    return paths


def field_files(*keys):
    """Every file that opening them touches."""

    def touched(wildcards):
        named = CONFIG.fields[wildcards.name].pick(*keys)
        return [file for path in named.values() if path for file in files(path)]

    return touched


def field_refit_file(wildcards):
    wanted = CONFIG.fields[wildcards.name].refit
    return [out("fields", wildcards.name, "refit.nc")] if wanted else []
