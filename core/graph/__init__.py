"""The CSR graph, its node order, generators and plain searches."""
