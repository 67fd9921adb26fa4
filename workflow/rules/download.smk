rule download:
    """A file of config/sources.tsv, from DYNCONN_DATA if it is there and else from its URL."""
    output:
        os.path.join(CONFIG.downloads, "{path}"),
    log:
        log_file("download/{path}"),
    wildcard_constraints:
        path=one_of(PLAN.inputs.listings),
    localrule: True  # a cluster's nodes often have no internet
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(300),
        runtime=scaled(120),
    params:
        # The checksum fixes the content, so neither the code nor the URL is a reason to rerun.
        checksum=lambda wildcards: PLAN.inputs.listings[wildcards.path].checksum,
        sources=CONFIG.sources,
    script:
        "../scripts/download.py"


rule download_crcns:
    """A Neuroscope session from crcns.org, or from an archive that was downloaded by hand."""
    output:
        multiext(os.path.join(CONFIG.downloads, "crcns", "{folder}", "{session}"), ".eeg", ".xml"),
    log:
        log_file("download/crcns/{folder}/{session}"),
    wildcard_constraints:
        session="[^/]+",
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=scaled(300),
        runtime=scaled(240),
    script:
        "../scripts/download_crcns.py"
