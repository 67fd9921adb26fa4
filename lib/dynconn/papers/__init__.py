"""Each paper's experiments and claims, and the scorecard."""
