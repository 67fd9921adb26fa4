usage:
  software-stack-deployment:
    conda: false  # the rules import the dynconn package: install it beside Snakemake
  report: true
