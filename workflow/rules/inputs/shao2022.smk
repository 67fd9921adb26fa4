# The sizes of Shao 2022's experiments, and the results behind its Figures 2 and 3.

from dynconn.papers.shao2022 import studies as shao2022

SHAO2022_REPLICATES = {"quick": 1, "paper": 10}[CONFIG.scale]


def shao2022_out(*parts):
    return out("papers", "shao2022", *parts)


def shao2022_about(animal):
    return {
        "figure": shao2022.ANIMALS[animal],
        "regions": shao2022.REGIONS[animal],
        "dataset": shao2022.recorded(animal, CONFIG.pick()),
    }


def shao2022_session(wildcards):
    return shao2022.simulated(wildcards.animal, CONFIG.scale)[1]


def shao2022_orders(animal):
    folders = [shao2022.folder(animal, align, CONFIG.pick()) for align in shao2022.ALIGNMENTS]
    return [out(folder, "orders.nc") for folder in folders]
