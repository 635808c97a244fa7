"""Questions that need no live campaign: what a plan will cost, and which plan to choose."""
