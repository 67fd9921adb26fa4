# The three papers at their own sizes.
scale: paper
