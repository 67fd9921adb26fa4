include: "inputs/fields.smk"


rule fields_whiten:
    input:
        field_files("path", "mask", "positions", "neighbours"),
    output:
        field=field_out("field.nc"),
        innovations=field_out("innovations.nc"),
    log:
        log_file("fields/{name}/whiten"),
    wildcard_constraints:
        name=one_of(CONFIG.fields),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(1000, per_mb=12, of=field_dataset),
        runtime=scaled(10, per_mb=0.05, of=field_dataset),
    params:
        settings=field_settings("variable", "select", "anomalies", "detrend", *FIELD_MODEL),
        paths=field_paths("path", "mask", "positions", "neighbours"),
        model_keys=FIELD_MODEL,
        code=code("fields/whiten.py"),
    script:
        "../scripts/fields/whiten.py"


rule fields_areas:
    input:
        field_files("positions", "neighbours"),
        field=field_out("field.nc"),
    output:
        areas=field_out("areas.nc"),
        links=field_out("area_links.tsv"),
    log:
        log_file("fields/{name}/areas"),
    wildcard_constraints:
        name=one_of(CONFIG.fields),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(1500, per_mb=6, of=field_dataset),
        runtime=scaled(10, per_mb=0.02, of=field_dataset),
    params:
        settings=field_settings("fdr", "max_lag", "shared", "periodic"),
        paths=field_paths("positions", "neighbours"),
        code=code("fields/areas.py"),
    script:
        "../scripts/fields/areas.py"


rule fields_links:
    input:
        field_out("innovations.nc"),
    output:
        links=field_out("links.tsv"),
        groups=field_out("groups.tsv"),
        diagnostics=field_out("diagnostics.nc"),
    log:
        log_file("fields/{name}/links"),
    wildcard_constraints:
        name=one_of(CONFIG.fields),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(1500, per_mb=12, of=field_dataset),
        runtime=scaled(10, per_mb=0.3, of=field_dataset),
    params:
        settings=field_settings("fdr", "max_lag", "min_steps"),
        code=code("fields/links.py"),
    script:
        "../scripts/fields/links.py"


rule fields_refit:
    input:
        field_files("positions", "neighbours"),
        field=field_out("field.nc"),
        innovations=field_out("innovations.nc"),
        groups=field_out("groups.tsv"),
    output:
        field_out("refit.nc"),
    log:
        log_file("fields/{name}/refit"),
    wildcard_constraints:
        name=one_of(CONFIG.fields),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(1000, per_mb=12, of=field_dataset),
        runtime=scaled(10, per_mb=0.05, of=field_dataset),
    params:
        settings=field_settings("periodic", "k"),
        paths=field_paths("positions", "neighbours"),
        code=code("fields/refit.py"),
    script:
        "../scripts/fields/refit.py"


rule fields_section:
    input:
        field=field_out("field.nc"),
        innovations=field_out("innovations.nc"),
        groups=field_out("groups.tsv"),
        diagnostics=field_out("diagnostics.nc"),
        refit=field_refit_file,
        areas=field_out("areas.nc"),
        area_links=field_out("area_links.tsv"),
    output:
        areas=figure_files("fields/{name}/areas", "Fields"),
        area_series=figure_files("fields/{name}/area_series", "Fields"),
        links=figure_files("fields/{name}/links", "Fields"),
        correlation=figure_files("fields/{name}/correlation", "Fields"),
        diagnostics=figure_files("fields/{name}/diagnostics", "Fields"),
        section=field_out("section.json"),
    log:
        log_file("fields/{name}/section"),
    wildcard_constraints:
        name=one_of(CONFIG.fields),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(800, per_mb=8, of=field_dataset),
        runtime=scaled(10),
    params:
        settings=field_settings(
            "anomalies", "detrend", "order", "k", "fdr", "max_lag", "shared", "site"
        ),
        code=code("fields/section.py"),
    script:
        "../scripts/fields/section.py"
