"""The CEC2017 constrained suite of Wu, Mallipeddi and Suganthan, as of September 2024."""
