# From a patient's files to networks, tables and figures.


include: "inputs/seizures.smk"


wildcard_constraints:
    patient=one_of(SEIZURE_PATIENTS),


rule seizures_align:
    """Read and preprocess the window of each seizure."""
    input:
        seizures_files,
    output:
        out("{patient}", "signals.nc"),
    log:
        log_file("{patient}/align"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(2000),
        runtime=scaled(15),
    params:
        paths=seizures_paths,
        settings=seizures_reading,
        code=code("seizures/align.py"),
    script:
        "../scripts/seizures/align.py"


rule seizures_periods:
    """Find the network of each period, pooled over seizures, and what changed."""
    input:
        signals=out("{patient}", "signals.nc"),
        files=seizures_files,
    output:
        out("{patient}", "periods.nc"),
    log:
        log_file("{patient}/periods"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(1000, per_mb=30, of=patient),
        runtime=scaled(15, per_mb=1, of=patient),
    params:
        settings=seizures_periods,
        paths=seizures_paths,
        reading=seizures_reading,
        code=code("seizures/periods.py"),
    script:
        "../scripts/seizures/periods.py"


rule seizures_periods_report:
    """Write the periods' tables and figures, and the findings that open the patient's section."""
    input:
        signals=out("{patient}", "signals.nc"),
        periods=out("{patient}", "periods.nc"),
        positions=seizures_positions,
    output:
        edges=out("{patient}", "period_edges.tsv"),
        undirected=out("{patient}", "period_undirected.tsv"),
        changes=out("{patient}", "changes.tsv"),
        channels=out("{patient}", "period_channels.tsv"),
        onset_zone=out("{patient}", "period_onset_zone.tsv"),
        edge_figure=figure_files("{patient}/periods", "Seizures"),
        change_figure=figure_files("{patient}/changes", "Seizures"),
        role_figure=figure_files("{patient}/period_channels", "Seizures"),
        section=out("{patient}", "periods.json"),
    log:
        log_file("{patient}/periods_report"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(1000, per_mb=5, of=patient),
        runtime=scaled(15),
    params:
        settings=seizures_pick("onset_zone", "grid"),
        code=code("seizures/periods_report.py"),
    script:
        "../scripts/seizures/periods_report.py"


rule seizures_fit:
    """Fit some of the segments, in every seizure that covers them."""
    input:
        out("{patient}", "signals.nc"),
    output:
        out("{patient}", "fits/{batch}.nc"),
    log:
        log_file("{patient}/fit.{batch}"),
    wildcard_constraints:
        batch=r"\d+",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(1000, per_mb=5, of=patient),
        runtime=scaled(30, per_mb=1, of=patient),
    params:
        starts=seizures_starts,
        settings=seizures_pick("segment", "method", "sweeps", "chains"),
        seed=CONFIG.seed,
        code=code("seizures/fit.py"),
    script:
        "../scripts/seizures/fit.py"


rule seizures_networks:
    """Test each segment and the average over seizures against their nulls."""
    input:
        signals=out("{patient}", "signals.nc"),
        fits=seizures_fits,
    output:
        out("{patient}", "networks.nc"),
    log:
        log_file("{patient}/networks"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(1000, per_mb=30, of=patient),
        runtime=scaled(30, per_mb=1, of=patient),
    params:
        settings=seizures_pick("fdr", "test", "method", "sweeps"),
        seed=CONFIG.seed,
        code=code("seizures/networks.py"),
    script:
        "../scripts/seizures/networks.py"


rule seizures_report:
    """Write the tables, the figures and the findings."""
    input:
        signals=out("{patient}", "signals.nc"),
        networks=out("{patient}", "networks.nc"),
        opening=seizures_opening,
        positions=seizures_positions,
    output:
        edges=out("{patient}", "edges.tsv"),
        seizure_edges=out("{patient}", "seizure_edges.tsv"),
        channels=out("{patient}", "channels.tsv"),
        onset_zone=out("{patient}", "onset_zone.tsv"),
        traces=figure_files("{patient}/traces", "Seizures"),
        network=figure_files("{patient}/network", "Seizures"),
        heat_maps=figure_files("{patient}/channels", "Seizures"),
        section=out("{patient}", "section.json"),
    log:
        log_file("{patient}/report"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(1000, per_mb=15, of=patient),
        runtime=scaled(15),
    params:
        settings=seizures_pick("window", "onset_zone", "grid", "line", "reference", "method"),
        stand_in=lambda wildcards: wildcards.patient.startswith("papers/"),
        code=code("seizures/report.py"),
    script:
        "../scripts/seizures/report.py"
