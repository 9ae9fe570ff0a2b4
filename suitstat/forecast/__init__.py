"""The MSVPA carried forwards to advice (MSFOR), and backwards to years that lack prey catches."""
