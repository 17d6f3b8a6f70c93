"""Problems, solutions, Laplacian spectra and network measures."""
