# Figures 1, 4 and 5 of Zhang et al. (2020). The rules of seizures.smk do the analysis.


rule zhang2020_patient_files:
    output:
        recordings=[entry.path for entry in ZHANG2020_PATIENT.recordings],
        positions=ZHANG2020_PATIENT.positions,
        truth=zhang2020_out("patient", "truth.nc"),
    log:
        log_file("zhang2020/patient_files"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(600),
        runtime=scaled(5),
    params:
        settings={"small": CONFIG.scale == "quick"},
        seed=CONFIG.seed,
        code=code("zhang2020/patient_files.py"),
    script:
        "../scripts/zhang2020/patient_files.py"


rule zhang2020_patient_states:
    input:
        out(ZHANG2020_ANALYSIS, "signals.nc"),
    output:
        zhang2020_out("patient", "states.nc"),
    log:
        log_file("zhang2020/patient_states"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(1000),
        runtime=scaled(15),
    params:
        settings={"sweeps": {"quick": 120, "paper": 600}[CONFIG.scale]},
        seed=CONFIG.seed,
        code=code("zhang2020/patient_states.py"),
    script:
        "../scripts/zhang2020/patient_states.py"


rule zhang2020_patient_figures:
    input:
        signals=out(ZHANG2020_ANALYSIS, "signals.nc"),
        networks=out(ZHANG2020_ANALYSIS, "networks.nc"),
        analysis=out(ZHANG2020_ANALYSIS, "section.json"),
        states=zhang2020_out("patient", "states.nc"),
        truth=zhang2020_out("patient", "truth.nc"),
    output:
        figure1=figure_files("papers/zhang2020/figure1", "Zhang 2020"),
        figure4=figure_files("papers/zhang2020/figure4", "Zhang 2020"),
        figure5=figure_files("papers/zhang2020/figure5", "Zhang 2020"),
        claims=zhang2020_out("patient", "claims.tsv"),
        section=zhang2020_out("patient", "section.json"),
    log:
        log_file("zhang2020/patient_figures"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(1000),
        runtime=scaled(10),
    params:
        code=code("zhang2020/patient_figures.py"),
    script:
        "../scripts/zhang2020/patient_figures.py"
