"""What every stage needs from the machine: threads, progress, memory, safe files and optional imports."""
