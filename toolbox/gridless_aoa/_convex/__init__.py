"""The Toeplitz program, its real form, and the four stages of the SDP route."""
