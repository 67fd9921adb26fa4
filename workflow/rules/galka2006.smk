include: "inputs/galka2006.smk"


rule galka2006_study:
    output:
        example=galka2006_out("example.nc"),
        realisations=galka2006_out("realisations.nc"),
        comparisons=galka2006_out("comparisons.nc"),
        logistic=galka2006_out("logistic.nc"),
    log:
        log_file("galka2006/study"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(800),
        runtime=scaled(10),
    params:
        settings=GALKA2006["study"],
        seed=CONFIG.seed,
        code=code("galka2006/study.py"),
    script:
        "../scripts/galka2006/study.py"


rule galka2006_misses:
    output:
        galka2006_out("batches", "misses.{first}-{last}.nc"),
    log:
        log_file("galka2006/misses.{first}-{last}"),
    wildcard_constraints:
        first=r"\d+",
        last=r"\d+",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(600),
        runtime=scaled(10),
    params:
        seed=CONFIG.seed,
        code=code("galka2006/misses.py"),
    script:
        "../scripts/galka2006/misses.py"


rule galka2006_section:
    input:
        example=galka2006_out("example.nc"),
        realisations=galka2006_out("realisations.nc"),
        comparisons=galka2006_out("comparisons.nc"),
        logistic=galka2006_out("logistic.nc"),
        misses=galka2006_batches(),
    output:
        figure1=figure_files("papers/galka2006/figure1", "Galka 2006"),
        figure2=figure_files("papers/galka2006/figure2", "Galka 2006"),
        figure3=figure_files("papers/galka2006/figure3", "Galka 2006"),
        figure4=figure_files("papers/galka2006/figure4", "Galka 2006"),
        figure5=figure_files("papers/galka2006/figure5", "Galka 2006"),
        figure6=figure_files("papers/galka2006/figure6", "Galka 2006"),
        misses=galka2006_out("table1.nc"),
        table=galka2006_out("table1.tsv"),
        claims=galka2006_out("claims.tsv"),
        extensions=galka2006_out("extensions.tsv"),
        section=galka2006_out("section.json"),
    log:
        log_file("galka2006/section"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(600),
        runtime=scaled(10),
    params:
        code=code("galka2006/section.py"),
    script:
        "../scripts/galka2006/section.py"
