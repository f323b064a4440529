"""Speed and memory targets, as ratios measured in one run. Run them with `make bench` on an idle machine."""
