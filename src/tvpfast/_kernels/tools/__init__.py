"""What kernels are written with: the compiler's options, vectors, products and tracing."""
