from dynconn.report.folding import fold


def test_messages_fold_by_what_they_say_and_not_of_what():
    alike = [
        "a.edf: 9 channel(s) saturate and were kept: G1 (49 samples), AD (3 samples).",
        "b.edf: 12 channel(s) saturate and were kept: PD (5 samples).",
    ]
    distinct = [
        "a.edf: found mains at 60 Hz and removed it.",
        "In 2 of 2 panels, the best order is the highest that was tried. Raise `max_order`.",
        "In 2 of 2 panels, there are under 5 trials for each weight of an equation.",
        "Whitening failed in time: the innovations keep an autocorrelation of 0.3.",
        "Whitening failed in space: between distant sites, correlations are too high.",
        "Sites with no neighbour: 3.",
        "Lagged links marked `echo`: 3.",
    ]
    assert fold([alike[0], *distinct, *alike]) == [alike, *([text] for text in distinct)]


def test_lists_of_different_lengths_fold():
    lists = ["G1 (4 samples)", "0 (49 samples), 1 (17 samples)"]
    assert len(fold(f"a.mat: kept the saturated channels {x}. Beware." for x in lists)) == 1
