# Shao 2022. The recordings of Figures 2 and 3 go through the rules of events.smk.


include: "inputs/shao2022.smk"


rule shao2022_simulations:
    output:
        perturbation=shao2022_out("figure1.nc"),
        selection=shao2022_out("figure4.nc"),
    log:
        log_file("papers/shao2022/simulations"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(1500),
        runtime=scaled(15),
    params:
        settings={"n_replicates": SHAO2022_REPLICATES},
        seed=CONFIG.seed,
        code=code("shao2022/simulations.py"),
    script:
        "../scripts/shao2022/simulations.py"


rule shao2022_ripple_session:
    output:
        signal=shao2022_out("sessions", "{animal}_{session}.eeg"),
        header=shao2022_out("sessions", "{animal}_{session}.xml"),
    log:
        log_file("papers/shao2022/{animal}_{session}"),
    wildcard_constraints:
        animal=one_of(shao2022.ANIMALS),
        session=r"\d+",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(600),
        runtime=scaled(10),
    params:
        settings=shao2022_session,
        seed=CONFIG.seed,
        code=code("shao2022/session.py"),
    script:
        "../scripts/shao2022/session.py"


rule shao2022_report:
    input:
        perturbation=rules.shao2022_simulations.output.perturbation,
        selection=rules.shao2022_simulations.output.selection,
        rat=shao2022_orders("rat"),
        macaque=shao2022_orders("macaque"),
    output:
        figure1=figure_files("papers/shao2022/figure1", "Shao 2022"),
        figure2=figure_files("papers/shao2022/figure2", "Shao 2022"),
        figure3=figure_files("papers/shao2022/figure3", "Shao 2022"),
        figure4=figure_files("papers/shao2022/figure4", "Shao 2022"),
        inflation=figure_files("papers/shao2022/inflation", "Shao 2022"),
        claims=shao2022_out("claims.tsv"),
        extensions=shao2022_out("extensions.tsv"),
        section=shao2022_out("section.json"),
    log:
        log_file("papers/shao2022/report"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(1000),
        runtime=scaled(10),
    params:
        animals={animal: shao2022_about(animal) for animal in shao2022.ANIMALS},
        code=code("shao2022/report.py"),
    script:
        "../scripts/shao2022/report.py"
