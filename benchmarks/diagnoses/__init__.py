"""What a remover is worth in front of a classifier of PTB-XL's diagnoses."""
