"""What compiled code stands on: the compiler and its cache, flat arrays, threads, the one heap."""
