"""The filter with forgetting factors, built from the steps of the Woodbury kernels."""
