"""What `up` needs: an address, child processes and the demo."""
