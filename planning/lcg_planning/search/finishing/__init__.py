"""Make a schedule easier to use: with fewer blocks, or as a frame of whole slots."""
