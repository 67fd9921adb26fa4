# The files and settings of one entry of the `fields` section.

FIELD_MODEL = ("periodic", "order", "max_order", "k", "model")


def field_out(*parts):
    return out("fields", "{name}", *parts)


def field_dataset(wildcards):
    return CONFIG.fields[wildcards.name]


def field_settings(*keys):
    return lambda wildcards: field_dataset(wildcards).pick(*keys)


def field_paths(*keys):
    """Where a job opens the files that these settings name."""

    def paths(wildcards):
        named = field_dataset(wildcards).pick(*keys)
        return {
            key: [*map(located, path)] if isinstance(path, list) else path and located(path)
            for key, path in named.items()
        }

    return paths


def field_files(*keys):
    """Every file that opening them touches."""

    def touched(wildcards):
        named = filter(None, field_dataset(wildcards).pick(*keys).values())
        return files(*(p for each in named for p in (each if isinstance(each, list) else [each])))

    return touched


def field_refit_file(wildcards):
    wanted = field_dataset(wildcards).refit
    return [out("fields", wildcards.name, "refit.nc")] if wanted else []
