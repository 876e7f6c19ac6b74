"""The files that `save` writes in MATLAB and Octave."""
