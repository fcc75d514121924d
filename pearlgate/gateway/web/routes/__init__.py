"""The routes under `/api`. Each reads a request and calls an operation or a query."""
