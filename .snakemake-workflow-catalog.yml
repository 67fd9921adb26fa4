usage:
  software-stack-deployment:
    conda: true  # the rules import the dynconn package, so install it beside Snakemake
  report: true
