# Recordings with recurring events. They are read once, by events_find; from there:
#   traces -> directed links -> report
#   traces -> panels -> orders -> causal strength -> report


include: "inputs/events.smk"


wildcard_constraints:
    study=one_of(EVENT_STUDIES),


rule events_find:
    input:
        recordings=events_recordings,
        times=events_time_tables,
    output:
        events=out("{study}", "events.nc"),
        table=out("{study}", "events.tsv"),
        traces=temp(directory(out("{study}", "traces"))),
    log:
        log_file("{study}/find"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(900, per_mb=1, of=events_study),  # some formats can only be loaded whole
        runtime=scaled(10, per_mb=0.005, of=events_study),
    params:
        paths=events_paths,
        channels=events_channels,
        times=events_time_tables,
        settings=events_settings(*EVENT_READING, *EVENT_DETECTION, "window", "max_order"),
        code=code("events/find.py"),
    script:
        "../scripts/events/find.py"


rule events_links:
    input:
        traces=rules.events_find.output.traces,
        events=rules.events_find.output.events,
    output:
        links=out("{study}", "directed_links.nc"),
        table=out("{study}", "directed_links.tsv"),
    log:
        log_file("{study}/links"),
    priority: 2  # it needs fewer trials than the fits, which stop the run if they have too few
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(2000),
        runtime=scaled(30),
    params:
        settings=events_settings("max_order", "max_delay", "reject"),
        seed=CONFIG.seed,
        code=code("events/links.py"),
    script:
        "../scripts/events/links.py"


rule events_panels:
    input:
        traces=rules.events_find.output.traces,
        events=rules.events_find.output.events,
    output:
        panels=directory(out("{study}", "panels", "{batch}")),
        layout=out("{study}", "batches", "{batch}", "layout.nc"),
    log:
        log_file("{study}/panels_{batch}"),
    wildcard_constraints:
        study=one_of(study for study, dataset in EVENT_STUDIES.items() if dataset.keeps_panels()),
        batch=r"\d+",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(900, per_mb=0.25, of=events_study),
        runtime=scaled(10, per_mb=0.005, of=events_study),
    params:
        n_batches=events_n_batches,
        settings=events_settings("align", "reject"),
        code=code("events/panels.py"),
    script:
        "../scripts/events/panels.py"


use rule events_panels as events_temporary_panels with:
    output:
        panels=temp(directory(out("{study}", "panels", "{batch}"))),
        layout=out("{study}", "batches", "{batch}", "layout.nc"),
    wildcard_constraints:
        study=one_of(study for study, data in EVENT_STUDIES.items() if not data.keeps_panels()),
        batch=r"\d+",


rule events_orders:
    input:
        panels=out("{study}", "panels", "{batch}"),
        layout=out("{study}", "batches", "{batch}", "layout.nc"),
    output:
        out("{study}", "batches", "{batch}", "orders.nc"),
    log:
        log_file("{study}/orders_{batch}"),
    priority: 1  # use up a batch's panels before the next ones are cut
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(2000),
        runtime=scaled(30),
    params:
        settings=events_settings("max_order"),
        code=code("events/orders.py"),
    script:
        "../scripts/events/orders.py"


rule events_causality:
    input:
        panels=out("{study}", "panels", "{batch}"),
        layout=out("{study}", "batches", "{batch}", "layout.nc"),
        orders=rules.events_orders.output[0],
    output:
        strengths=out("{study}", "batches", "{batch}", "strengths.nc"),
        tests=out("{study}", "batches", "{batch}", "tests.nc"),
    log:
        log_file("{study}/causality_{batch}"),
    priority: 1
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(2000),
        runtime=scaled(60),
    params:
        settings=events_settings(*EVENT_CAUSALITY),
        seed=CONFIG.seed,
        code=code("events/causality.py"),
    script:
        "../scripts/events/causality.py"


rule events_gather_orders:
    input:
        events=rules.events_find.output.events,
        batches=events_batches("orders.nc"),
    output:
        out("{study}", "orders.nc"),
    log:
        log_file("{study}/gather_orders"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(1500),
        runtime=scaled(5),
    params:
        settings=events_settings("max_order"),
        code=code("events/gather_orders.py"),
    script:
        "../scripts/events/gather_orders.py"


rule events_gather_causality:
    input:
        events=rules.events_find.output.events,
        strengths=events_batches("strengths.nc"),
        tests=events_batches("tests.nc"),
        directed=rules.events_links.output.links,
    output:
        causality=out("{study}", "causality.nc"),
        links=out("{study}", "links.tsv"),
    log:
        log_file("{study}/gather_causality"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(1500),
        runtime=scaled(5),
    params:
        code=code("events/gather_causality.py"),
    script:
        "../scripts/events/gather_causality.py"


rule events_report:
    input:
        events=out("events", "{name}", "events.nc"),
        orders=out("events", "{name}", "orders.nc"),
        causality=out("events", "{name}", "causality.nc"),
        directed=out("events", "{name}", "directed_links.nc"),
    output:
        links=figure_files("events/{name}/directed_links", "Events"),
        events=figure_files("events/{name}/events", "Events"),
        orders=figure_files("events/{name}/orders", "Events"),
        causality=figure_files("events/{name}/causality", "Events"),
        section=out("events", "{name}", "section.json"),
    log:
        log_file("events/{name}/report"),
    wildcard_constraints:
        name=one_of(CONFIG.events),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(1500),
        runtime=scaled(10),
    params:
        settings=events_report_settings,
        code=code("events/report.py"),
    script:
        "../scripts/events/report.py"
