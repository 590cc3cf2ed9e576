"""What the public modules stand on. Nothing here is part of the package's interface."""
