"""What the model predicts, and whether the measurements bear it out."""
