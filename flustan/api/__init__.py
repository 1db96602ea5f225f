"""What the commands and the public functions do: the steps between the layers."""
