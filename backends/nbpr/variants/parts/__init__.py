"""What the schemes share. Each scheme keeps its own control loop, one folder up."""
