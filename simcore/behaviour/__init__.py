"""What operators do: the plans that they propose, and how they answer a refusal."""
