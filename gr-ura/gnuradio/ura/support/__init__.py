"""What the blocks share. Nothing here is part of the public interface."""
