"""What a running engine needs: compiled kernels, clocks, signals and atomic files."""
