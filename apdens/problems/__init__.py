"""Problems: the CEC2017 suite, engineering designs, and the user's own functions."""
