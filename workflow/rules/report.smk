rule scorecard:
    input:
        [out("papers", paper, "claims.tsv") for paper in dict.fromkeys(CONFIG.papers)],
    output:
        report(out("scorecard.tsv"), category="Scorecard", caption="../report/scorecard.rst"),
    log:
        log_file("scorecard"),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(300),
        runtime=scaled(5),
    params:
        settings=CONFIG.pick("scale"),
        code=code("scorecard.py"),
    script:
        "../scripts/scorecard.py"


rule report_page:
    input:
        sections=[out(folder, "section.json") for folder in CONFIG.folders()],
        scorecard=out("scorecard.tsv"),
        template=[
            WORKFLOW / "report" / name
            for name in ("page.html", "parts.html", "page.css", "page.js", "graph.js")
        ],
    output:
        out("report.html"),
    log:
        log_file("report"),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(500 + 50 * len(CONFIG.folders())),
        runtime=scaled(10),
    params:
        settings=CONFIG.pick(),
        folders=CONFIG.folders(),
        credits=PLAN.credits(),
        problems=PLAN.problems,
        code=code("report.py"),
    script:
        "../scripts/report.py"


rule refuse:
    """With --keep-going, fail for the datasets that were left out, while the others go on."""
    output:
        out("refused"),
    log:
        log_file("refused"),
    retries: 0
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(100),
        runtime=scaled(1),
    params:
        message=lambda wildcards: list_problems(PLAN.problems),
    script:
        "../scripts/refuse.py"


onerror:
    if workflow.execution_settings.keep_going:
        report_on_the_rest(workflow, PLAN)
