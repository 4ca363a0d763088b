"""The analyses. Each has kernels, a task graph and one public function."""
