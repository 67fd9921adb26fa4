include: "inputs/zhang2020.smk"
include: "zhang2020_patient.smk"


rule zhang2020_replicates:
    output:
        zhang2020_out("batches", "{design}.{first}-{last}.nc"),
    log:
        log_file("zhang2020/{design}.{first}-{last}"),
    wildcard_constraints:
        design=one_of(ZHANG2020["replicates"]),
        first=r"\d+",
        last=r"\d+",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(800),
        runtime=scaled(15),
    params:
        settings=zhang2020_fits,
        seed=CONFIG.seed,
        code=code("zhang2020/replicates.py"),
    script:
        "../scripts/zhang2020/replicates.py"


rule zhang2020_example:
    input:
        zhang2020_batches("one_system"),
    output:
        waves=zhang2020_out("figure2.nc"),
        example=zhang2020_out("figure3.nc"),
    log:
        log_file("zhang2020/example"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(1000),
        runtime=scaled(15),
    params:
        settings=ZHANG2020["example_fits"],
        seed=CONFIG.seed,
        code=code("zhang2020/example.py"),
    script:
        "../scripts/zhang2020/example.py"


rule zhang2020_figures:
    input:
        **rules.zhang2020_example.output,
        batches=zhang2020_batches(*ZHANG2020["replicates"]),
    output:
        scores=zhang2020_out("table1.nc"),
        figure2=figure_files("papers/zhang2020/figure2", "Zhang 2020"),
        figure3=figure_files("papers/zhang2020/figure3", "Zhang 2020"),
        replicates=figure_files("papers/zhang2020/replicates", "Zhang 2020"),
    log:
        log_file("zhang2020/figures"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(600),
        runtime=scaled(5),
    params:
        code=code("zhang2020/figures.py"),
    script:
        "../scripts/zhang2020/figures.py"


rule zhang2020_summary:
    input:
        **rules.zhang2020_example.output,
        scores=rules.zhang2020_figures.output.scores,
        figure2=zhang2020_out("figure2.png"),
        figure3=zhang2020_out("figure3.png"),
        replicates=zhang2020_out("replicates.png"),
        patient_claims=zhang2020_out("patient", "claims.tsv"),
        patient_section=zhang2020_out("patient", "section.json"),
    output:
        table=zhang2020_out("table1.tsv"),
        claims=zhang2020_out("claims.tsv"),
        extensions=zhang2020_out("extensions.tsv"),
        section=zhang2020_out("section.json"),
    log:
        log_file("zhang2020/summary"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(600),
        runtime=scaled(5),
    params:
        settings=ZHANG2020["replicate_fits"],
        code=code("zhang2020/summary.py"),
    script:
        "../scripts/zhang2020/summary.py"
