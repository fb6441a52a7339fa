"""Where batches are computed: on threads, in processes or on a cluster."""
