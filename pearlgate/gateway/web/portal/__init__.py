"""The member portal: plain files that use the API from a browser."""
