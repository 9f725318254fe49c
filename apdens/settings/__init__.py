"""What a variant is: frozen, checked settings. Nothing here loads NumPy or Numba."""
