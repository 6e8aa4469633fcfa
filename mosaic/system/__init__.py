"""The machine underneath: files, folders, threads, compiled kernels and progress."""
