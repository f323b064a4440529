"""Many runs: the study file, dispatch to workers, and the store."""
