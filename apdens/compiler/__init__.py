"""What apdens adds to Numba: SIMD lanes, dataclasses by reference and a sound cache."""
