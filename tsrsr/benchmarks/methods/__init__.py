"""What optimises: our variants, the paper's baselines and the peers."""
