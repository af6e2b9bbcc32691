"""What the models share in judging an answer: checks, sensitivity, support and confidence."""
