"""What the machine allows: memory, threads and workers."""
