"""An index that stays in Redis: each query fetches the labels and pages that it needs."""
