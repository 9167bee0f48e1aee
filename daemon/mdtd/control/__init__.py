"""The status socket and the metrics: requests, reports and their JSON, and the client."""
