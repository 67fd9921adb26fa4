# The default run: all three papers at quick scale, offline. README.md here lists every key.
seed: 1
outdir: results
scale: quick
# papers: [shao2022, galka2006, zhang2020]
