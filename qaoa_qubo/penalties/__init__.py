"""Weight rules, the threshold and the verdict on exactness. `formulate` makes a `Model`."""
