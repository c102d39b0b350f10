"""One module for each way of keeping tenants apart. Each runs in a process of its own."""
